import { insertAppPassword } from '../../accounts/app-passwords.ts';
import { isEnabled } from '../../config.ts';
import { baseUrlOf } from '../../http/addresses.ts';
import { recentActivity } from '../../listening/history.ts';
import { unfinishedEpisodes } from '../../listening/progress.ts';
import { diagnoseDevices } from '../../sync/health/diagnosis.ts';
import type { PageRoutes, UserVisit } from '../routing.ts';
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

  function showConnect(visit: UserVisit, password?: string): void {
    const address = baseUrlOf(ctx.config, visit.req);
    visit.render('connect', {
      title: 'Connect an app',
      section: '/connect',
      address,
      password,
      isPlainHttp: address.startsWith('http:'),
      isLoopback: /^(localhost|127\.[\d.]+|\[::1\])$/.test(new URL(address).hostname),
      hasNextcloud: isEnabled(ctx.config, 'nextcloud'),
    });
  }
  pages.user.get('/connect', showConnect);
  pages.user.post(
    '/connect',
    async (visit) => {
      const made = await ctx.store.write((tx) =>
        insertAppPassword(tx, ctx.now(), visit.user.userId, visit.form.text('name')),
      );
      showConnect(visit, made.password);
    },
    showConnect,
  );
};
