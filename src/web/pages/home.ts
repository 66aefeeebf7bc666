import { readQueue } from '../../listening/queue.ts';
import { readSittings } from '../../listening/sittings.ts';
import { diagnoseDevices } from '../../sync/health/diagnosis.ts';
import { episodesInProgress, newEpisodes } from '../episodes/lists.ts';
import { asRows } from '../episodes/rows.ts';
import { describeEpisodes } from '../episodes/shown.ts';
import type { PageRoutes } from '../routing.ts';
import { withTitles } from '../titles.ts';
import { rehearse } from '../warm-up.ts';

export const homePages: PageRoutes = (pages, ctx, { render }) => {
  const { db } = ctx.store;

  async function contentFor({ userId }: { userId: number }): Promise<object> {
    const range = { offset: 0, limit: 3 };
    const queue = await readQueue(db, userId);
    const lists = {
      'in-progress': await episodesInProgress(ctx, userId, range),
      'up-next': await describeEpisodes(ctx, userId, queue.slice(0, range.limit)),
      new: await newEpisodes(ctx, userId, { ...range, limit: 6 }),
    };
    const rows = await asRows(ctx, userId, Object.values(lists).flat());
    return {
      lists: Object.fromEntries(Object.entries(lists).map(([name, { length }]) => [name, rows.splice(0, length)])),
      entries: await withTitles(ctx, userId, (await readSittings(db, userId, 5)).sittings),
      devices: (await diagnoseDevices(ctx, userId)).devices,
    };
  }
  // Home has most of the parts that other pages are made of.
  rehearse(ctx, async (visitor) => {
    const blank = { title: '', user: { name: '' }, navigation: [], here: '/', csrf: '' };
    render('home', { ...blank, ...visitor, ...(await contentFor(visitor)) });
  });

  pages.user.get('/', async (visit) => {
    visit.render('home', { title: 'Home', section: '/', ...(await contentFor(visit.user)) });
  });
};
