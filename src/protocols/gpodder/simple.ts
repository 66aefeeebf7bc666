import type { Routes } from '../../http/api.ts';
import { callerOf } from '../../http/caller.ts';
import { refuseCrossSiteWrite } from '../../http/cross-site.ts';
import { param } from '../../http/input.ts';
import { actAs, readerOf } from '../../http/readers.ts';
import { requireDevice } from '../../sync/devices/records.ts';
import { logSkips } from '../../sync/health/problems.ts';
import { accountFeeds, downloadList } from '../../sync/subscriptions/reads.ts';
import { replaceList } from '../../sync/subscriptions/writes.ts';
import { heavy, heavyRead } from '../heavy.ts';
import { formatOf, listSender, readList } from './list-formats.ts';
import { podcastObjects } from './objects.ts';

export const simpleRoutes: Routes = (api, ctx) => {
  api.get(
    '/subscriptions/:user/:device.:format',
    'user',
    heavyRead(ctx, async (req, res) => {
      const sendList = listSender(req, res);
      const { userId, name } = callerOf(req);
      // A download widens what the device's next upload may remove.
      refuseCrossSiteWrite(ctx.config, req);
      const device = await requireDevice(ctx.store.db, userId, param(req, 'device'));
      const feeds = await downloadList(ctx, await actAs(ctx, req, device));
      const urls = feeds.map((feed) => feed.url);
      await sendList(`${name}'s subscriptions on ${device.name}`, await podcastObjects(ctx, req, feeds), urls);
    }),
  );

  api.put('/subscriptions/:user/:device.:format', 'user', async (req, res) => {
    const held = formatOf(req) === 'txt' ? await accountFeeds(ctx.store.db, callerOf(req).userId) : [];
    const { feeds, skipped, isWhole } = await readList(req, new Set(held.map((feed) => feed.url)));
    const device = await heavy(ctx, req, () => replaceList(ctx, readerOf(req), param(req, 'device'), feeds, isWhole));
    await logSkips(ctx, await actAs(ctx, req, device), skipped);
    // mygpoclient takes any body for a failure.
    res.end();
  });

  api.get(
    '/subscriptions/:user.:format',
    'user',
    heavyRead(ctx, async (req, res) => {
      const sendList = listSender(req, res);
      const { userId, name } = callerOf(req);
      const podcasts = await podcastObjects(ctx, req, await accountFeeds(ctx.store.db, userId));
      // hullcaster reads the URL from `feed`.
      const json = podcasts.map((podcast) => ({ ...podcast, feed: podcast.url }));
      await sendList(`${name}'s subscriptions`, podcasts, json);
    }),
  );
};
