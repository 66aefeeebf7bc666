import { describeFeeds } from '../../src/directory/details.ts';
import { tidy } from '../../src/directory/upkeep.ts';
import { listEpisodes } from '../../src/feeds/episodes.ts';
import { feedLimits, feedReader } from '../../src/feeds/fetcher.ts';
import { claimDue } from '../../src/feeds/schedule.ts';
import { fetchSoon } from '../../src/feeds/status.ts';
import { q, useDirectory } from '../support/feed-reading.ts';
import { eventually, hang, item, items, mediaUrl, redirect, reply, rss, useMockHost } from '../support/mock-host.ts';

const [HOUR, DAY] = [3600, 86_400];
const host = useMockHost();
const server = useDirectory();
const podcastOf = async (app, url) => (await describeFeeds(server.ctx, app.user.id, [{ url }]))[0];
const episodesOf = async (app, url, page = { limit: 100 }) =>
  listEpisodes(server.ctx.store.db, await podcastOf(app, url), page);
const rowsOf = (table) => server.ctx.store.db.selectFrom(table).selectAll().execute();

test("a feed's details reach podcast objects, OPML, episode data and favourites", async () => {
  const about =
    '<itunes:author>Ann</itunes:author><description>All &lt;b&gt;tea&lt;/b&gt;</description><link>https://tea.example/</link>';
  const notes = '<description>Notes</description><link>https://tea.example/1</link>';
  const F = host.serve(
    '/f',
    rss(
      'Caf&eacute; R & D',
      about + item(1, { date: 'Mon, 2 Mar 2026 09:00:00 PST', more: notes }) + item(2, { date: 'soon' }),
    ),
  );
  const app = await server.subscriber([F]);
  await app.ok('POST', `/api/2/settings/U/episode.json?podcast=${q(F)}&episode=${q(mediaUrl(1))}`, {
    set: { is_favorite: true },
  });
  await server.readFeeds();

  const [podcast] = await app.podcasts();
  expect(podcast).toMatchObject({
    title: 'Café R & D',
    author: 'Ann',
    description: 'All tea',
    website: 'https://tea.example/',
  });
  expect((await app.get('/subscriptions/U.opml')).text).toContain('title="Café R &amp; D"');
  const episode = (n) => app.ok('GET', `/api/2/data/episode.json?podcast=${q(F)}&url=${q(mediaUrl(n))}`);
  expect(await episode(1)).toEqual({
    title: 'Episode 1',
    url: mediaUrl(1),
    podcast_title: 'Café R & D',
    podcast_url: F,
    description: 'Notes',
    website: 'https://tea.example/1',
    released: '2026-03-02T17:00:00',
    mygpo_link: podcast.mygpo_link,
  });
  expect(await episode(2)).toMatchObject({ title: 'Episode 2', released: null });
  expect(await app.ok('GET', '/api/2/favorites/U.json')).toEqual([await episode(1)]);
});

test.each([
  ['a web page', '<html><body>Sign in</body></html>', 'a web page'],
  ['half a feed', rss('Cut', items(1, 3)).slice(0, -60), 'cut off'],
  ['a 404', reply(404), 'answered 404'],
  ['a loop', redirect(301, '/f'), 'in a loop'],
  ['too much', rss('Big', items(1, 200)), 'larger than 8 KB'],
  ['nothing', hang, 'more than 1 s'],
])('a feed that starts to answer with %s keeps its details and shows why it fails', async (_name, answer, reason) => {
  const F = host.serve('/f', rss('Tea', item(1)));
  const app = await server.subscriber([F]);
  await server.readFeeds();
  host.serve('/f', answer);
  await server.readFeeds({ after: DAY, maxBytes: 8192, ...(answer === hang && { timeoutMs: 1000 }) });
  expect(await server.statusOf(app, F)).toMatchObject({
    state: 'failing',
    failure: expect.stringContaining(reason),
    fetchedAt: server.time - DAY,
  });
  expect([(await app.podcasts())[0].title, (await episodesOf(app, F)).total, await app.list()]).toEqual([
    'Tea',
    1,
    [F],
  ]);

  host.serve('/f', rss('Back'));
  await server.readFeeds({ after: 60 });
  expect(await server.statusOf(app, F)).toMatchObject({ state: 'ok', failure: null });
});

test('a feed on a private address is refused unless the setting allows it', async () => {
  server.reading.config.feedsAllowPrivate = false;
  const F = host.serve('/f', rss('Tea'));
  const app = await server.subscriber([F]);
  await server.readFeeds();
  expect([(await server.statusOf(app, F)).failure, host.requests]).toEqual([
    expect.stringContaining('FEEDS_ALLOW_PRIVATE'),
    [],
  ]);
});

test('a feed is read once for all its subscribers, when it is due, and conditionally', async () => {
  const validators = { etag: '"1"', 'last-modified': 'Wed, 01 Jan 2025 00:00:00 GMT' };
  const F = host.serve('/f', reply(200, validators, rss('Tea', item(1))));
  const [app] = [await server.subscriber([F]), await server.subscriber([F])];
  await server.readFeeds();
  await server.readFeeds({ after: HOUR / 2 });
  expect(host.requests).toHaveLength(1);
  host.serve('/f', reply(304));
  await server.readFeeds({ after: DAY });
  expect(host.requests[1].headers).toMatchObject({
    'if-none-match': '"1"',
    'if-modified-since': validators['last-modified'],
  });
  expect([(await server.statusOf(app, F)).state, (await episodesOf(app, F)).total]).toEqual(['ok', 1]);
});

test('failures back off, and Retry-After is kept to in both its forms', async () => {
  const F = host.serve('/f', reply(500));
  const app = await server.subscriber([F]);
  const waits = [];
  const date = () => new Date((server.time + 2 * DAY) * 1000).toUTCString();
  const dated = (req, res) => reply(503, { 'retry-after': date() })(req, res);
  for (const answer of [reply(500), reply(500), reply(429, { 'retry-after': '7200' }), dated]) {
    host.serve('/f', answer);
    await server.readFeeds({ after: waits.at(-1) });
    waits.push((await server.statusOf(app, F)).nextAt - server.time);
  }
  expect(waits).toEqual([60, 240, 7200, 2 * DAY]);
});

test('a wall clock that jumps back does not stall the schedule', async () => {
  await server.subscriber([host.serve('/f', rss('Tea'))]);
  await server.readFeeds();
  await server.readFeeds({ after: -365 * DAY });
  await server.readFeeds({ after: 1 });
  expect(host.requests).toHaveLength(2);
});

test('a subscriber can ask for a fresh read, once a minute', async () => {
  const F = host.serve('/f', rss('Tea'));
  const app = await server.subscriber([F]);
  await server.readFeeds();
  await fetchSoon(server.ctx, await podcastOf(app, F));
  await server.readFeeds({ after: 59 });
  expect(host.requests).toHaveLength(1);
  await server.readFeeds({ after: 1 });
  expect(host.requests).toHaveLength(2);
});

test('one claim wins a feed, a host gets only so many, and the lease of a dead instance runs out', async () => {
  await server.subscriber(['/a', '/b', '/c'].map((path) => host.serve(path, rss('Tea'))));
  await server.discover();
  const claims = await Promise.all([claimDue(server.reading, 2), claimDue(server.reading, 2)]);
  expect(claims[0].id).not.toBe(claims[1].id);
  expect(await claimDue(server.reading, 2)).toBeUndefined();
  await server.readFeeds({ after: 121 });
  expect(host.requests.map(({ path }) => path).sort()).toEqual(['/a', '/b', '/c']);
});

test('a stop leaves the feed due, and counts no failure', async () => {
  const F = host.serve('/f', hang);
  const app = await server.subscriber([F]);
  await server.discover();
  const stopping = new AbortController();
  const reader = feedReader(server.reading, feedLimits, stopping.signal);
  await reader.fill();
  await eventually(() => host.requests.length);
  stopping.abort();
  await reader.idle();
  expect(await server.statusOf(app, F)).toMatchObject({ state: 'waiting', nextAt: server.time });
});

test('large feeds take turns, and all are read', async () => {
  const app = await server.subscriber(['/a', '/b', '/c'].map((path) => host.serve(path, rss('Big', items(1, 1500)))));
  for (let round = 0; round < 3; round++) await server.readFeeds({ after: 5, sharedBytes: 1000, smallBytes: 1000 });
  expect((await app.podcasts()).map(({ title }) => title)).toEqual(['Big', 'Big', 'Big']);
});

test('episodes follow the feed, newest first and paged, and survive an empty answer', async () => {
  const F = host.serve('/f', rss('Tea', items(1, 2500)));
  const app = await server.subscriber([F]);
  await server.readFeeds();
  host.serve('/f', rss('Tea', item(2501) + item(2500, { title: 'Renamed' }) + items(3, 2499) + item(3)));
  await server.readFeeds({ after: DAY });
  host.serve('/f', rss('Tea'));
  await server.readFeeds({ after: DAY });
  const { episodes, total } = await episodesOf(app, F, { limit: 2, offset: 1 });
  expect([total, ...episodes.map(({ title }) => title)]).toEqual([2499, 'Renamed', 'Episode 2499']);
});

test('a feed that comes again unchanged, with no ETag, is not taken in again', async () => {
  const F = host.serve('/f', rss('Tea', items(1, 2)));
  const app = await server.subscriber([F]);
  await server.readFeeds();
  await server.ctx.store.write((tx) => tx.updateTable('podcasts').set({ title: 'Untouched' }).execute());
  await server.readFeeds({ after: DAY });
  expect([host.requestsFor('/f').length, (await podcastOf(app, F)).title]).toEqual([2, 'Untouched']);
  host.serve('/f', rss('Tea', items(1, 3)));
  await server.readFeeds({ after: DAY });
  expect([(await podcastOf(app, F)).title, (await episodesOf(app, F)).total]).toEqual(['Tea', 3]);
});

test('descriptions follow the feed, and those of episodes that have all changed or gone are deleted', async () => {
  const serve = (...texts) =>
    host.serve(
      '/f',
      rss('Tea', texts.map((text, n) => item(n + 1, { more: `<description>${text}</description>` })).join('')),
    );
  const F = serve('One', 'Two');
  const app = await server.subscriber([F]);
  const describe = async (n) =>
    (await app.ok('GET', `/api/2/data/episode.json?podcast=${q(F)}&url=${q(mediaUrl(n))}`)).description;
  await server.readFeeds();
  serve('One', 'Second');
  await server.readFeeds({ after: DAY });
  expect([await describe(1), await describe(2)]).toEqual(['One', 'Second']);
  serve('First');
  await server.readFeeds({ after: DAY });
  expect([await describe(1), (await rowsOf('note_packs')).length]).toEqual(['First', 1]);
});

test('nothing is written while nothing is due', async () => {
  const app = await server.subscriber([host.serve('/f', rss('Tea'))]);
  await server.readFeeds();
  await app.upload({ podcast: `${host.url}/only-played`, episode: mediaUrl(1), action: 'download' });
  let writes = 0;
  server.reading.store = { ...server.ctx.store, write: (work) => (writes++, server.ctx.store.write(work)) };
  await server.readFeeds({ after: 60 });
  expect([writes, host.requests.length]).toEqual([0, 1]);
});

test('a feed is forgotten when its last subscriber drops it or goes, and read again for the next', async () => {
  const F = host.serve('/f?key=1', rss('Tea', items(1, 600)));
  const [ann, bob] = [await server.subscriber([F]), await server.subscriber([F])];
  await server.readFeeds();
  await ann.change([], [F]);
  await server.readFeeds();
  expect(await rowsOf('podcasts')).toHaveLength(1);
  await server.ctx.store.write((tx) => tx.deleteFrom('users').where('id', '=', bob.user.id).execute());
  await tidy(server.ctx);
  expect([await rowsOf('podcasts'), await rowsOf('podcast_episodes')]).toEqual([[], []]);
  await ann.change([F]);
  await server.readFeeds();
  expect((await episodesOf(ann, F)).total).toBe(600);
});

describe('device updates', () => {
  const news = ({ updates }) => updates.map(({ title, status }) => `${title}: ${status}`);
  const fresh = (from, to) => Array.from({ length: to - from + 1 }, (_, n) => `Episode ${from + n}: new`);

  test('bring the latest episodes at first, then each new one once, and again on a retry', async () => {
    const app = await server.subscriber([host.serve('/f', rss('Tea', items(1, 30)))]);
    const before = await app.updates();
    await server.readFeeds();
    const first = await app.updates(before.timestamp);
    expect(news(first)).toEqual(fresh(21, 30));
    host.serve('/f', rss('Tea', items(1, 45)));
    await server.readFeeds({ after: DAY });
    const second = await app.updates(first.timestamp);
    expect([news(second), news(await app.updates(first.timestamp))]).toEqual([fresh(31, 45), fresh(31, 45)]);
    expect(await app.updates(second.timestamp)).toMatchObject({ updates: [], timestamp: second.timestamp });
    expect(news(await app.updates(0))).toEqual(fresh(36, 45));
  });

  test('reach an app that sends its own clock, even a fast one', async () => {
    const app = await server.subscriber([host.serve('/f', rss('Tea', item(1)))]);
    await server.readFeeds();
    expect(news(await app.updates(server.time + 600))).toEqual(fresh(1, 1));
    expect(news(await app.updates(server.time + 700))).toEqual([]);
  });

  test('spread a flood over several replies', async () => {
    const app = await server.subscriber([host.serve('/f', rss('Tea', item(1)))]);
    await server.readFeeds();
    const { timestamp } = await app.updates();
    host.serve('/f', rss('Tea', items(1, 1100)));
    await server.readFeeds({ after: DAY });
    const first = await app.updates(timestamp);
    expect([news(first), news(await app.updates(first.timestamp))]).toEqual([fresh(2, 1001), fresh(1002, 1100)]);
  });

  test('give an episode that was acted on its own status', async () => {
    const F = host.serve('/f', rss('Tea', items(1, 2)));
    const app = await server.subscriber([F]);
    await app.upload({ podcast: F, episode: `${mediaUrl(1)}?v=2`, guid: 'g1', action: 'download' });
    await server.readFeeds();
    expect(news(await app.updates())).toEqual(['Episode 1: download', 'Episode 2: new']);
  });

  test('do not repeat an episode without a guid whose media URL has a changing query', async () => {
    const feed = (visit) =>
      rss('Tea', `<item><title>One</title><enclosure url="${mediaUrl(1)}?visit=${visit}"/></item>`);
    const app = await server.subscriber([host.serve('/f', feed(1))]);
    await server.readFeeds();
    const first = await app.updates();
    host.serve('/f', feed(2));
    await server.readFeeds({ after: DAY });
    expect([news(first), news(await app.updates(first.timestamp))]).toEqual([['One: new'], []]);
  });
});
