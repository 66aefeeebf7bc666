import { removeUser, setDisabled } from '../../src/accounts/users.ts';
import { findPodcastById } from '../../src/directory/details.ts';
import { rememberRanking } from '../../src/directory/rankings.ts';
import { shareAccount, shareFeed, sharingOf } from '../../src/directory/sharing.ts';
import { readFeedList } from '../../src/formats/feed-list.ts';
import { hashOf } from '../../src/formats/hash.ts';
import { q, subscriber, urls, useDirectory } from '../support/feed-reading.ts';
import { rss, useMockHost } from '../support/mock-host.ts';
import { withServer } from '../support/server.ts';
import { visitor } from '../support/web.ts';

const host = useMockHost();
const server = useDirectory();
const [A, B, C, D] = ['a', 'b', 'c', 'd'].map((name) => `https://feeds.example/${name}.xml`);
const PAID = `${A}?auth=abc`;
const sharer = (...feeds) => server.subscriber(feeds, { shares: true });
const get = (path, caller = server.anyone) => caller.ok('GET', path);
const top = async (caller) => (await get('/toplist.json', caller)).map(({ url, subscribers }) => [url, subscribers]);
const tagged = (...tags) => tags.map((tag) => `<itunes:category text="${tag}"/>`).join('');

describe('the toplist', () => {
  test('counts each sharing account once, and nobody else', async () => {
    const ann = await sharer(A, B);
    await server.client(ann.user, { device: 'tablet' }).change([A, B]);
    await sharer(B);
    const carol = await server.subscriber([A, C]);
    expect(await top()).toEqual([
      [B, 2],
      [A, 1],
    ]);
    expect(await top(carol)).toEqual([
      [B, 2],
      [A, 1],
      [C, 0],
    ]);
    expect(urls(await get('/toplist/1.json'))).toEqual([B]);
  });

  test.each([
    ['stops sharing', (app) => app.shareAll(false)],
    ['keeps it private', (app) => app.share(A, false)],
    ['unsubscribes', (app) => app.change([], [A])],
    ['is disabled', (app) => setDisabled(server.ctx, app.user.id, true)],
    ['is deleted', (app) => removeUser(server.ctx, app.user.id)],
  ])('loses a feed at once when its subscriber %s', async (_name, change) => {
    const app = await sharer(A);
    const id = Number((await get('/toplist.json'))[0].mygpo_link.split('/discover/podcasts/')[1]);
    expect(await findPodcastById(server.ctx, undefined, id)).toMatchObject({ url: A });
    await change(app);
    expect([await top(), await findPodcastById(server.ctx, undefined, id)]).toEqual([[], undefined]);
  });

  test("has last week's place and count", async () => {
    await Promise.all([sharer(A, B), sharer(A)]);
    await top();
    await rememberRanking(server.ctx);
    await Promise.all([sharer(B, C), sharer(B)]);
    const figures = async () =>
      (await get('/toplist.json')).map((row) => [row.url, row.position_last_week, row.subscribers_last_week]);
    expect(await figures()).toEqual([
      [B, 0, 0],
      [A, 0, 0],
      [C, 0, 0],
    ]);
    server.time += 7 * 86_400;
    await rememberRanking(server.ctx);
    expect(await figures()).toEqual([
      [B, 2, 1],
      [A, 1, 2],
      [C, 0, 0],
    ]);
  });

  test.each(['opml', 'json', 'txt', 'xml', 'jsonp'])('comes as %s, as do search and suggestions', async (format) => {
    await sharer(A);
    const app = await server.subscriber([]);
    for (const path of [`/toplist/5.${format}?`, `/search.${format}?q=feeds&`, `/suggestions/5.${format}?`]) {
      const { text } = await app.get(`${path}jsonp=show`);
      expect(
        urls(readFeedList(Buffer.from(format === 'jsonp' ? /^show\((.*)\)$/.exec(text)[1] : text), format)),
      ).toEqual([A]);
    }
  });
});

test.each([
  '/toplist/0.json',
  '/toplist/ten.json',
  '/toplist.yaml',
  '/toplist.json?scale_logo=257',
  '/search.json',
  '/api/2/data/podcast.json',
])('%s is a 400', async (path) => expect((await server.anyone.get(path)).status).toBe(400));

test('a user sees what they share and why a feed is held back, and may share it by name', async () => {
  const { user } = await server.subscriber([
    A,
    PAID,
    'https://u:p@feeds.example/e',
    'https://feeds.example/0123456789ab',
  ]);
  await shareAccount(server.ctx, user.id, true);
  const state = async () =>
    (await sharingOf(server.ctx, user.id)).feeds.map(({ shared, podcast }) => [shared, podcast.heldBack]);
  expect(await state()).toEqual([
    [true, undefined],
    [false, 'query'],
    [false, 'credentials'],
    [false, 'token'],
  ]);
  await shareFeed(server.ctx, user.id, PAID, true);
  await shareFeed(server.ctx, user.id, A, false);
  await sharer(PAID);
  expect(await top()).toEqual([[PAID, 1]]);
  await shareFeed(server.ctx, user.id, PAID, undefined);
  expect(await top()).toEqual([]);
});

test("a catalogued feed is public under the admin's text until it is unlisted", async () => {
  const entry = { url: PAID, url_hash: hashOf(PAID), title: 'Élan', description: 'About moss', inserted_at: 1 };
  await server.ctx.store.write((tx) => tx.insertInto('catalogue').values(entry).execute());
  expect(await get('/search.json?q=elan+moss')).toMatchObject([{ url: PAID, title: 'Élan', subscribers: 0 }]);
  await server.ctx.store.write((tx) => tx.deleteFrom('catalogue').execute());
  expect([await get('/search.json?q=elan'), await top()]).toEqual([[], []]);
});

test('search ignores case and accents, and ranks titles first', async () => {
  const feeds = [
    rss('Morning', '<description>From a cafe</description>'),
    rss('The Cafeteria'),
    rss('Le Café noir'),
    rss('CAFÉ'),
    rss('Straße 東京ラジオ'),
  ];
  await sharer(...feeds.map((feed, n) => host.serve(`/${n}`, feed)));
  await server.readFeeds();
  const found = async (text) => (await get(`/search.json?q=${q(text)}`)).map(({ title }) => title);
  expect(await found('cafè')).toEqual(['CAFÉ', 'Le Café noir', 'The Cafeteria', 'Morning']);
  expect([await found('NOIR cafe'), await found('strasse ラジオ'), await found('%_\0')]).toEqual([
    ['Le Café noir'],
    ['Straße 東京ラジオ'],
    [],
  ]);
  expect(await found(`${host.url}/0`)).toEqual(['Morning']);
});

test('a title that a user uploaded is found and shown only to them', async () => {
  const app = await sharer();
  await app.ok('PUT', '/subscriptions/U/phone.json', [{ url: A, title: 'Nickname' }]);
  expect(await get('/search.json?q=nickname', app)).toMatchObject([
    { title: 'Nickname', mygpo_link: expect.stringMatching(/\d\/podcasts\/\d+$/) },
  ]);
  expect([await get('/search.json?q=nickname'), (await get('/toplist.json'))[0].title]).toEqual([[], A]);
});

test("tags count public podcasts, and the caller's own", async () => {
  const [news, both, own] = [tagged('News'), tagged('News', 'Arts &amp; Crafts'), tagged('Secret')].map((tags, n) =>
    host.serve(`/${n}`, rss(`Show ${n}`, tags)),
  );
  await sharer(news, both);
  const app = await server.subscriber([own]);
  await server.readFeeds();
  expect(await get('/api/2/tags/9.json')).toEqual([
    { title: 'News', tag: 'news', usage: 2 },
    { title: 'Arts & Crafts', tag: 'arts-crafts', usage: 1 },
  ]);
  expect(await get('/api/2/tags/9.json', app)).toHaveLength(3);
  expect(urls(await get(`/api/2/tag/${q('Arts & Crafts')}/9.json`))).toEqual([both]);
  expect([await get('/api/2/tag/secret/9.json'), urls(await get('/api/2/tag/secret/9.json', app))]).toEqual([
    [],
    [own],
  ]);
});

test('suggestions come from shared subscriptions, then categories, then popularity', async () => {
  const [mine, peers, similar, popular, unshared] = [tagged('Tea'), '', tagged('Tea'), '', tagged('Tea')].map(
    (tags, n) => host.serve(`/${n}`, rss('Show', tags)),
  );
  await Promise.all([
    sharer(mine, peers),
    sharer(similar, popular),
    sharer(popular),
    server.subscriber([mine, unshared]),
  ]);
  const app = await server.subscriber([mine]);
  await server.readFeeds();
  expect(urls(await get('/suggestions/9.json', app))).toEqual([peers, similar, popular]);
  expect((await server.anyone.get('/suggestions/9.json')).status).toBe(401);
});

describe('lists', () => {
  test('are made, read by anyone, replaced and deleted', async () => {
    const app = await server.subscriber([]);
    const root = `/api/2/lists/${app.user.name}`;
    const made = await app.post(`${root}/create.txt?title=${q('Café & Co')}`, `${B}\n${A}\n${B}\n`);
    expect([made.status, made.headers.location]).toEqual([303, `${server.url}${root}/list/cafe-co.txt`]);
    expect((await app.post(`${root}/create.json?title=cafe+co`, [A])).status).toBe(409);
    const web = `${server.url}/lists/${app.user.name}/cafe-co`;
    expect(await get(`${root}.json`)).toEqual([{ title: 'Café & Co', name: 'cafe-co', web }]);
    const list = `${root}/list/cafe-co.json`;
    expect(await get(list)).toMatchObject([{ url: B, mygpo_link: web }, { url: A }]);

    const stranger = await server.subscriber([]);
    expect([(await stranger.put(list, [D])).status, (await stranger.request('DELETE', list)).status]).toEqual([
      401, 401,
    ]);
    expect([(await app.put(list, [C])).status, urls(await get(list))]).toEqual([204, [C]]);
    expect((await app.request('DELETE', list)).status).toBe(204);
    for (const reply of [await app.get(list), await app.put(list, [A]), await app.get('/api/2/lists/nobody.json')]) {
      expect(reply.status).toBe(404);
    }
  });

  test('share a feed in that list only, and keep what is held back for the owner', async () => {
    const [open, blocked] = [
      host.serve('/open', rss('Tea')),
      host.serve('/b', rss('Shy', '<itunes:block>yes</itunes:block>')),
    ];
    const app = await server.subscriber([]);
    const paid = host.serve('/open?auth=abc', rss('Paid'));
    await app.post('/api/2/lists/U/create.json?title=Picks', [open, blocked, paid]);
    await server.readFeeds();
    const list = `/api/2/lists/${app.user.name}/list/picks.json`;
    expect([await get(list), urls(await get(list, app))]).toMatchObject([[{ title: 'Tea' }], [open, blocked, paid]]);
    expect([await top(), await get('/search.json?q=tea')]).toEqual([[], []]);
    expect((await server.anyone.get(`/api/2/data/podcast.json?url=${q(open)}`)).status).toBe(404);
  });

  test('refuse a title without a name, and too many feeds', async () => {
    const app = await server.subscriber([]);
    const many = Array.from({ length: 1001 }, (_, n) => `${A}/${n}`);
    expect((await app.post('/api/2/lists/U/create.json?title=--', [A])).status).toBe(400);
    expect((await app.post('/api/2/lists/U/create.json?title=Big', many)).body.message).toContain('1,000');
    expect(await get('/api/2/lists/U.json', app)).toEqual([]);
  });
});

test('a password with a slash in it is not shared, and a path with an @ is', async () => {
  await sharer('https://ann:pass/word@feeds.example/f', 'https://feeds.example/@ann/f');
  expect(await top()).toEqual([['https://feeds.example/@ann/f', 1]]);
});

test.each(['directory', 'web'])('with %s off, no link leads to a page that is missing', (feature) =>
  withServer({ env: { DISABLED_FEATURES: feature } }, async (own) => {
    const [ann, bob] = [await subscriber(own, [A], true), await subscriber(own, [B])];
    await ann.post('/api/2/lists/U/create.json?title=Picks', [A, C]);
    const root = `/api/2/lists/${ann.user.name}`;
    const paths = ['/suggestions/5.json', '/subscriptions/U.json', `${root}/list/picks.json`];
    const links = (await Promise.all(paths.map((path) => get(path, bob)))).flat().map((podcast) => podcast.mygpo_link);
    const [{ web: listLink }] = await get(`${root}.json`, bob);
    const browser = visitor(own.url);
    if (feature === 'web') expect(links).toEqual([A, B, A, C]);
    else await browser.signIn(bob.user);
    for (const link of feature === 'web' ? [listLink] : [listLink, ...links]) {
      expect([link, (await browser.get(link.slice(own.url.length) || '/')).status]).toEqual([link, 200]);
    }
  }),
);
