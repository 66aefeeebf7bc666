import { createJimp } from '@jimp/core';
import jpeg from '@jimp/js-jpeg';
import png from '@jimp/js-png';
import { findPodcast } from '../../src/directory/details.ts';
import { reviewAccounts } from '../../src/directory/upkeep.ts';
import { feedLimits, feedReader } from '../../src/feeds/fetcher.ts';
import { fetchStatuses } from '../../src/feeds/status.ts';
import { startServer } from './server.ts';

export const q = encodeURIComponent;
export const urls = (podcasts) => podcasts.map((podcast) => podcast.url);
export const Jimp = createJimp({ formats: [jpeg, png] });
export const picture = (width, height, type, color = 0x336699ff) => new Jimp({ width, height, color }).getBuffer(type);

/** A server for each test, whose clock the test sets and which reads feeds only when it is told to. */
export function useDirectory() {
  const server = {};
  beforeEach(async () => {
    server.time = Date.UTC(2026, 0, 1) / 1000;
    Object.assign(server, await startServer({ env: { FEEDS_ALLOW_PRIVATE: 'true' }, now: () => server.time }));
    server.reading = { ...server.ctx, config: { ...server.ctx.config, disabledFeatures: new Set() } };
    server.anyone = server.client();
  });
  afterEach(() => server.close());

  server.discover = () => reviewAccounts(server.reading);
  server.readFeeds = async ({ after = 0, ...limits } = {}) => {
    server.time += after;
    await server.discover();
    const reader = feedReader(server.reading, { ...feedLimits, ...limits });
    await reader.fill();
    await reader.idle();
  };
  server.subscriber = async (feeds, { shares = false } = {}) => subscriber(server, feeds, shares);
  server.statusOf = async (app, url) =>
    (await fetchStatuses(server.reading, [await findPodcast(server.reading, app.user.id, url)]))[0];
  return server;
}

/** A new user's app, with those feeds. */
export async function subscriber(server, feeds, shares = false) {
  const user = await server.addUser();
  const app = Object.assign(server.client(user), {
    user,
    podcasts: () => app.ok('GET', '/subscriptions/U.json'),
    updates: (since = 0) => app.ok('GET', `/api/2/updates/U/phone.json?since=${since}`),
    shareAll: (value) => app.ok('POST', '/api/2/settings/U/account.json', { set: { public_subscriptions: value } }),
    share: (url, value) =>
      app.ok('POST', `/api/2/settings/U/podcast.json?podcast=${q(url)}`, { set: { public_subscription: value } }),
  });
  await app.change(feeds);
  if (shares) await app.shareAll(true);
  return app;
}
