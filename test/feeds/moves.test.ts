import { findOffers } from '../../src/feeds/offers.ts';
import { changeAddress, dismissOffer, separateAddress } from '../../src/listening/addresses.ts';
import { findFeedId } from '../../src/sync/identity/feeds.ts';
import { NEXTCLOUD, play } from '../support/client.ts';
import { q, useDirectory } from '../support/feed-reading.ts';
import { AGENTS, install } from '../support/household.ts';
import { item, mediaUrl, redirect, rss, useMockHost } from '../support/mock-host.ts';

const host = useMockHost();
const server = useDirectory();
const offersOf = async (app) =>
  (await findOffers(server.ctx.store.db, app.user.id)).map(({ feed, to, reason }) => [feed.url, to, reason]);
const feedOf = async (app, url) => ({ id: await findFeedId(server.ctx.store.db, app.user.id, url), url });
const merge = async (app, from, to) => changeAddress(server.ctx, app.user.id, await feedOf(app, from), to);
const announcing = (url) => rss('Tea', `<itunes:new-feed-url>${url}</itunes:new-feed-url>${item(1)}`);
const newPhoneGets = async (app, device = 'new') => (await (await install(server, app.user, device)).news()).add;

describe('a move', () => {
  let NEW;
  beforeEach(() => void (NEW = host.serve('/new', announcing(`${host.url}/new`))));

  test.each([
    ['a permanent redirect', () => redirect(301, NEW)],
    ['a new-feed-url', () => announcing(NEW)],
  ])('by %s makes one show, rewrites no list, and stays undone once it is undone', async (_name, answer) => {
    const OLD = host.serve('/old', answer());
    const app = await server.subscriber([OLD]);
    await app.upload(play(NEW, mediaUrl(1), 800, 9), play(OLD, mediaUrl(1), 100, 1));
    await server.readFeeds();
    expect([await app.list(), await newPhoneGets(app), await offersOf(app)]).toEqual([[OLD], [NEW], []]);
    expect(await (await install(server, app.user, 'p', AGENTS.antennaPod)).positions()).toEqual([800]);

    const later = await server.subscriber([OLD]);
    await server.discover();
    expect(await newPhoneGets(later)).toEqual([NEW]);

    await separateAddress(server.ctx, app.user.id, await feedOf(app, NEW), (await feedOf(app, OLD)).id);
    await server.readFeeds({ after: 86_400 });
    expect(await newPhoneGets(app, 'third')).toEqual([OLD, NEW]);
  });

  test('has a removal go out under every URL to which an app may have followed it', async () => {
    const OLD = host.serve('/old', redirect(301, NEW));
    const app = await server.subscriber([OLD]);
    const phone = await install(server, app.user, 'p', AGENTS.antennaPod);
    await phone.news();
    await server.readFeeds();
    await app.change([], [OLD]);
    const secure = (url) => url.replace('http:', 'https:');
    expect((await phone.news()).remove).toEqual([OLD, NEW, secure(OLD), secure(NEW)]);
  });

  test.each([
    ['a temporary redirect', '/f', () => redirect(302, host.serve('/new', rss('Tea', item(1))))],
    ['a paid feed’s naming the free one', '/new?auth=k', () => announcing(NEW)],
    [
      'a paid feed’s naming itself without its key',
      '/f?auth=k',
      () => announcing(host.serve('/f?auth=', announcing(NEW))),
    ],
    ['naming a feed with other episodes', '/f', () => announcing(host.serve('/other', rss('Cake', item(2))))],
    ['naming what is no feed', '/f', () => announcing(host.serve('/page', '<html></html>'))],
  ])('is not %s', async (_name, path, answer) => {
    const F = host.serve(path, answer());
    const app = await server.subscriber([F]);
    await server.readFeeds();
    await app.change([], [NEW]);
    expect([await newPhoneGets(app), await offersOf(app)]).toEqual([[F], []]);
  });

  test('leaves two copies as two, so that removing one is a tidy-up', async () => {
    const OLD = host.serve('/old', redirect(301, NEW));
    const app = await server.subscriber([NEW]);
    const phone = await install(server, app.user, 'p', AGENTS.antennaPod);
    await phone.news();
    await phone.change([OLD]);
    await server.readFeeds();
    await phone.change([], [OLD]);
    expect([await app.list(), await phone.list()]).toEqual([[NEW], [NEW]]);
  });

  test('that is taken back sends new devices to the old address again', async () => {
    const app = await server.subscriber([host.serve('/old', redirect(301, NEW))]);
    await server.readFeeds();
    const OLD = host.serve('/old', rss('Tea', item(1)));
    await server.readFeeds({ after: 86_400 });
    expect(await newPhoneGets(app)).toEqual([OLD]);
  });

  test('that drops only a choice of format is one', async () => {
    const app = await server.subscriber([host.serve('/old?format=xml', redirect(301, NEW))]);
    await server.readFeeds();
    expect(await newPhoneGets(app)).toEqual([NEW]);
  });

  test.each([
    ['/rss/a1b2c3d4e5f6g7', () => announcing(NEW)],
    ['/new?auth=k', () => redirect(301, NEW)],
  ])('from %s, which gives up what may be a key, is only offered', async (path, answer) => {
    const F = host.serve(path, answer());
    const app = await server.subscriber([F]);
    await server.readFeeds();
    expect([await newPhoneGets(app), await offersOf(app)]).toEqual([[F], [[F, NEW, 'announced']]]);
  });
});

describe('an offer', () => {
  const withGuid = (n) => rss('Tea', `<podcast:guid>abc</podcast:guid>${item(n)}`);

  test.each([
    ['guid', '/one', '/two'],
    ['key', '/f?auth=1', '/f?auth=2'],
  ])('for a shared %s needs episodes in common, and can be dismissed', async (reason, first, second) => {
    const [one, two] = [host.serve(first, withGuid(1)), host.serve(second, withGuid(2))];
    const [app, other] = [await server.subscriber([one, two]), await server.subscriber([one])];
    await server.readFeeds();
    expect(await offersOf(app)).toEqual([]);
    host.serve(second, withGuid(1));
    await server.readFeeds({ after: 86_400 });
    expect([await offersOf(app), await offersOf(other), await app.list()]).toEqual([
      [[one, two, reason]],
      [],
      [one, two],
    ]);
    await dismissOffer(server.ctx, app.user.id, await feedOf(app, one), two);
    expect(await offersOf(app)).toEqual([]);
  });

  test('for a www. needs no feed to be read', async () => {
    const feeds = ['https://feeds.example/f', 'https://www.feeds.example/f'];
    const app = await server.subscriber(feeds);
    await app.upload(...feeds.map((feed) => play(feed, mediaUrl(1), 10)));
    expect(await offersOf(app)).toEqual([[...feeds, 'www']]);
  });

  test('is not made for a free feed and its paid edition', async () => {
    const app = await server.subscriber(['/f', '/f?auth=k'].map((path) => host.serve(path, withGuid(1))));
    await server.readFeeds();
    expect(await offersOf(app)).toEqual([]);
  });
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
    expect((await app.actions(0, '&aggregated=true')).actions.at(-1)).toEqual(play(NEW, mediaUrl(1), 300, 9));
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
});
