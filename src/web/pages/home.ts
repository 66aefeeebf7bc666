import { recentActivity } from '../../listening/history.ts';
import { unfinishedEpisodes } from '../../listening/progress.ts';
import { diagnoseDevices } from '../../sync/health/diagnosis.ts';
import type { PageRoutes } from '../routing.ts';
import { withTitles } from '../titles.ts';

export const homePages: PageRoutes = (pages, ctx) => {
  const { db } = ctx.store;

  pages.user.get('/', async (visit) => {
    const { userId } = visit.user;
    visit.render('home', {
      title: 'Home',
      section: '/',
      unfinished: await withTitles(ctx, userId, await unfinishedEpisodes(db, userId, 6)),
      entries: await withTitles(ctx, userId, await recentActivity(db, userId, 6)),
      devices: (await diagnoseDevices(ctx, userId)).devices,
    });
  });
};
