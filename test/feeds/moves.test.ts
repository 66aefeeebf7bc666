import { findMoves } from '../../src/feeds/moves.ts';
import { findFeedId } from '../../src/sync/identity/feeds.ts';
import { mergeFeeds } from '../../src/sync/identity/merge-feeds.ts';
import { NEXTCLOUD, play } from '../support/client.ts';
import { q, useDirectory } from '../support/feed-reading.ts';
import { mediaUrl, redirect, rss, useMockHost } from '../support/mock-host.ts';

const host = useMockHost();
const server = useDirectory();
const movesOf = async (app) =>
  (await findMoves(server.ctx, app.user.id)).map(({ feed, to, reason }) => [feed.url, to, reason]);
const merge = async (app, from, to) =>
  mergeFeeds(server.ctx, app.user.id, await findFeedId(server.ctx.store.db, app.user.id, from), to);
const announcing = (url) => rss('Tea', `<itunes:new-feed-url>${url}</itunes:new-feed-url>`);

test('moves are offered, and nothing is rewritten', async () => {
  const NEW = host.serve('/new', announcing(`${host.url}/new`));
  const sameGuid = rss('Tea', '<podcast:guid>abc</podcast:guid>');
  const [moved, announced, temporary, paid, one, two] = [
    host.serve('/moved', redirect(301, NEW)),
    host.serve('/announced', announcing(NEW)),
    host.serve('/temporary', redirect(302, host.serve('/for-now', rss('Tea')))),
    host.serve('/paid?auth=abc', announcing(`${host.url}/paid`)),
    host.serve('/one', sameGuid),
    host.serve('/two', sameGuid),
  ];
  const feeds = [moved, announced, temporary, paid, one, two];
  const [app, other] = [await server.subscriber(feeds), await server.subscriber([one, NEW])];
  await server.readFeeds();
  expect(await movesOf(app)).toEqual([
    [moved, NEW, 'redirect'],
    [announced, NEW, 'announced'],
    [one, two, 'guid'],
  ]);
  expect([await app.list(), await movesOf(other)]).toEqual([feeds, []]);
});

test('of http and https twins in one account, the https one is to survive', async () => {
  const [plain, secure] = ['http://feeds.example/f', 'https://feeds.example/f'];
  expect(await movesOf(await server.subscriber([secure, plain]))).toEqual([[plain, secure, 'twin']]);
  expect(await movesOf(await server.subscriber([plain]))).toEqual([]);
});

describe('F answers 301 to F2, and the app removes F2', () => {
  let F, F2;
  beforeEach(() => void (F = host.serve('/f', redirect(301, (F2 = host.serve('/f2', rss('Tea')))))));

  test('F does not come back', async () => {
    const app = await server.subscriber([F]);
    await server.readFeeds();
    expect((await app.change([], [F2])).update_urls).toEqual([]);
    expect((await app.changes()).add).toEqual([]);
  });

  test('nor does it on the Nextcloud API', async () => {
    const app = await server.subscriber([F]);
    await server.readFeeds();
    await app.ok('GET', `${NEXTCLOUD}/subscriptions`);
    await app.ok('POST', `${NEXTCLOUD}/subscription_change/create`, { remove: [F2] });
    expect((await app.ok('GET', `${NEXTCLOUD}/subscriptions`)).add).toEqual([]);
  });

  test('F stays if F2 was a second copy on the list', async () => {
    const app = await server.subscriber([F, F2]);
    await server.readFeeds();
    await app.change([], [F2]);
    expect(await app.list()).toEqual([F]);
  });

  test('F also stays when that removal is sent again, or echoed by another device', async () => {
    const app = await server.subscriber([F, F2]);
    const tablet = server.client(app.user, { device: 'tablet' });
    await tablet.changes();
    await server.readFeeds();
    for (const device of [app, app, tablet]) await device.change([], [F2]);
    expect([await app.list(), await tablet.list()]).toEqual([[F], [F]]);
  });

  test('F goes again after it is subscribed to again', async () => {
    const app = await server.subscriber([F2]);
    await app.change([], [F2]);
    for (let round = 0; round < 2; round++) {
      await app.change([F]);
      await server.readFeeds();
      await app.change([], [F2]);
      expect(await app.list()).toEqual([]);
    }
  });
});

describe('merging', () => {
  const [OLD, NEW] = ['http://feeds.example/f', 'https://feeds.example/f'];
  const settings = (url, scope = 'podcast') =>
    `/api/2/settings/U/${scope}.json?podcast=${q(url)}&episode=${q(mediaUrl(1))}`;

  test('keeps each action once with its time, and sends apps the winners under the surviving URL', async () => {
    const app = await server.subscriber([OLD, NEW]);
    const both = (url) => play(url, mediaUrl(1), 100, 1);
    const withGuid = (url, version, position, minute) =>
      play(url, `${mediaUrl(2)}?v=${version}`, position, minute, { guid: 'g2' });
    await app.upload(
      both(OLD),
      both(NEW),
      play(OLD, mediaUrl(1), 200, 2),
      withGuid(OLD, 1, 50, 3),
      withGuid(NEW, 2, 60, 4),
    );
    const cursors = [(await app.changes()).timestamp, (await app.actions()).timestamp];
    await merge(app, OLD, NEW);

    expect(await app.changes(cursors[0])).toMatchObject({ add: [], remove: [OLD] });
    expect((await app.actions(cursors[1])).actions).toEqual([play(NEW, mediaUrl(1), 200, 2), withGuid(NEW, 2, 60, 4)]);
    expect((await app.actions()).actions).toEqual([
      both(NEW),
      play(NEW, mediaUrl(1), 200, 2),
      withGuid(NEW, 1, 50, 3),
      withGuid(NEW, 2, 60, 4),
    ]);
    await app.upload(play(OLD, mediaUrl(1), 300, 9));
    expect((await app.actions(0, `&podcast=${q(OLD)}`)).actions).toHaveLength(1);
  });

  test('puts a new URL on the lists that had the old one, with a long history', async () => {
    const app = await server.subscriber([OLD]);
    await app.ok('PUT', '/subscriptions/U/alone.json', []);
    const plays = (url) => Array.from({ length: 120 }, (_, n) => play(url, mediaUrl(n), n + 1, n));
    const { timestamp } = await app.upload(...plays(OLD));
    await merge(app, OLD, NEW);
    expect([await app.list(), await app.ok('GET', '/subscriptions/U/alone.json')]).toEqual([[NEW], []]);
    expect((await app.actions(timestamp)).actions).toEqual(plays(NEW));
  });

  test('carries settings and favourites over, but not consent to share', async () => {
    const app = await server.subscriber([OLD]);
    await app.ok('POST', settings(OLD), { set: { speed: 2, skip: 5, public_subscription: true } });
    await app.ok('POST', settings(NEW), { set: { skip: 9 } });
    await app.ok('POST', settings(OLD, 'episode'), { set: { is_favorite: true } });
    await merge(app, OLD, NEW);
    expect(await app.ok('GET', settings(NEW))).toEqual({ speed: 2, skip: 9 });
    expect(await app.ok('GET', '/api/2/favorites/U.json')).toMatchObject([{ podcast_url: NEW }]);
  });

  test("refuses another account's feed, and a feed into itself", async () => {
    const [app, other] = [await server.subscriber([OLD]), await server.subscriber([])];
    const feedId = await findFeedId(server.ctx.store.db, app.user.id, OLD);
    await expect(mergeFeeds(server.ctx, other.user.id, feedId, NEW)).rejects.toMatchObject({ status: 404 });
    await expect(merge(app, OLD, OLD)).rejects.toMatchObject({ status: 400 });
  });
});
