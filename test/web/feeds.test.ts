import { play } from '../support/client.ts';
import { eventually, redirect, rss, useMockHost } from '../support/mock-host.ts';
import { startServer } from '../support/server.ts';
import { artworkOf, feedsRead, hostedItem, READS_FEEDS } from '../support/web-feeds.ts';
import { idsIn, signedIn } from '../support/web.ts';

const host = useMockHost();
let server, time;
beforeEach(async () => {
  time = Date.UTC(2026, 2, 4) / 1000;
  server = await startServer({ ...READS_FEEDS, now: () => time });
});
afterEach(() => server.close());

const episodes = (count) => Array.from({ length: count }, (_, n) => hostedItem(host, n + 1)).join('');
const media = (n) => `${host.url}/${n}.mp3`;

async function subscriberOf(...feeds) {
  const { user, web } = await signedIn(server);
  const app = server.client(user);
  await app.change(feeds);
  await feedsRead(server);
  const [id] = idsIn(await web.get('/subscriptions'), 'podcasts');
  const path = `/podcasts/${id}`;
  const [item] = /(?<=name="item" value=")\d+/.exec((await web.get(path)).html) ?? [];
  return {
    user,
    web,
    app,
    path,
    item,
    feed: feeds[0],
    plays: async () => (await server.client(user, { agent: 'Other/1' }).actions()).actions,
  };
}
const listener = (count = 1) => subscriberOf(host.serve('/feed', rss('Tea Time', episodes(count))));

test('fetched titles, authors and artwork show on every page, and are searched', async () => {
  const image = `<itunes:image href="${host.serve('/art.png', await artworkOf(0, 32))}"/>`;
  const about = '<itunes:author>Kettle Works</itunes:author><description>All about leaves.</description>';
  const { web, app, path, feed } = await subscriberOf(
    host.serve('/feed', rss('Café Hour', about + image + episodes(1))),
  );
  await app.upload(play(feed, media(1), 60));
  await feedsRead(server, true);
  for (const page of ['/', '/history', path]) {
    const { text, html } = await web.get(page);
    expect(text).toContain('Café Hour');
    expect(text).toContain('Episode 1');
    expect((await web.get(/<img class="cover" src="([^"]+)"/.exec(html)[1])).headers['content-type']).toMatch(/^image/);
  }
  expect((await web.get(path)).text).toMatch(/Kettle Works.*All about leaves/);
  for (const words of ['cafe', 'KETTLE'])
    expect((await web.get(`/subscriptions?q=${words}`)).text).toContain('Café Hour');
  expect((await web.get('/subscriptions?q=coffee')).text).toContain('No match');
  await web.post(`${path}/remove`);
  expect((await web.get('/subscriptions?show=removed')).text).toContain('Café Hour');
});

test("the feed's episodes are paged, and carry the progress found by guid or by URL", async () => {
  const { web, app, path, feed } = await listener(60);
  await app.upload(
    play(feed, `${host.url}/old-address.mp3`, 600, 0, { guid: 'g60', total: 1800 }),
    play(feed, media(59), 1800, 0, { total: 1800 }),
    play(feed, `${host.url}/dropped.mp3`, 5),
  );
  const { text } = await web.get(path);
  expect(text).toMatch(/Episode 60 10:00 · 20 min left .*Episode 59 Played .*Episode 58 Unplayed/);
  expect(text).not.toMatch(/Episode 10 |Dropped/);
  expect((await web.get(`${path}?page=2`)).text).toContain('Episode 10 ');
  expect((await web.get(`${path}?show=synced`)).text).toContain('Dropped');
});

test('an episode that no app has named is marked with its guid and duration, and can be a favourite', async () => {
  const { web, app, path, item, plays } = await listener();
  await web.post(`${path}/mark`, { item, as: 'favourite' });
  expect((await web.get('/favourites')).text).toContain('Episode 1');
  expect(await app.ok('GET', '/api/2/favorites/U.json')).toMatchObject([{ url: media(1) }]);
  await web.post(`${path}/mark`, { item, as: 'played' });
  expect(await plays()).toMatchObject([{ episode: media(1), guid: 'g1', position: 1800, total: 1800 }]);
  expect((await web.get('/history')).html).not.toContain('id="listened"');
  await web.post(`${path}/mark`, { url: media(1), as: 'ordinary' });
  expect((await web.get('/favourites')).text).toContain('No favourites yet');
});

test('a failing feed says why, and "check now" reads it again', async () => {
  const { web, path } = await subscriberOf(`${host.url}/late`);
  expect((await web.get(path)).text).toContain('The host answered 404');
  expect((await web.get('/subscriptions')).text).toContain('Feed not readable');
  host.serve('/late', rss('First'));
  time += 60;
  await eventually(async () => (await web.get(path)).text.includes('First'));
  host.serve('/late', rss('Second'));
  time += 60;
  await web.post(`${path}/check`);
  await eventually(async () => (await web.get(path)).text.includes('Second'));
});

test('a moved feed keeps its URL until a merge is asked for, and then only into a known address', async () => {
  const target = host.serve('/new', rss('Tea Time', episodes(1)));
  const { web, app, path, feed, plays } = await subscriberOf(host.serve('/old', redirect(301, target)));
  await app.upload(play(feed, media(1), 600, 0, { started: 0 }));
  expect((await web.get(path)).text).toContain(`${target} New devices get this one`);
  const before = idsIn(await web.get('/history'), 'podcasts');
  expect((await web.post(`${path}/merge`, { to: `${host.url}/other` })).status).toBe(409);
  expect(await app.list()).toEqual([feed]);
  const merged = await web.post(`${path}/merge`, { to: target });
  expect(await app.list()).toEqual([target]);
  expect(await plays()).toMatchObject([{ podcast: target, position: 600 }]);
  expect(before).toEqual([path.split('/')[2]]);
  expect(idsIn(await web.get('/history'), 'podcasts')).toEqual([merged.path.split('/')[2]]);
});

describe('the player', () => {
  async function player() {
    const account = await listener();
    const call = async (name, fields = {}) =>
      account.web.submit(`${account.path}/${name}`, { item: account.item, ...fields });
    return {
      ...account,
      call,
      resume: async () => JSON.parse((await call('resume')).html),
      report: async (fields) => JSON.parse((await call('play', { total: 1800, age: 0, ...fields })).html),
      appPlays: (position, timestamp) =>
        account.app.upload(play(account.feed, media(1), position, 0, { timestamp, started: position, total: 1800 })),
    };
  }

  test('sends real plays, which count as listening', async () => {
    const { web, resume, report, plays } = await player();
    const { version } = await report({ ...(await resume()), started: 0, position: 300 });
    expect((await web.get('/history')).html).toContain('id="listened">5 min');
    time += 300;
    await report({ version, started: 300, position: 600 });
    expect((await plays()).at(-1)).toMatchObject({ guid: 'g1', started: 300, position: 600, total: 1800 });
    expect((await web.get('/history')).html).toContain('id="listened">10 min');
  });

  test('wins over the play that it resumed, even if that one is dated ahead', async () => {
    const { resume, report, appPlays } = await player();
    await appPlays(900, time + 200);
    const start = await resume();
    expect(start.position).toBe(900);
    await report({ ...start, started: 100, position: 130 });
    expect((await resume()).position).toBe(130);
  });

  test.each([
    ['further on', 900, 0],
    ['made after the stretch was heard', 50, 600],
  ])('does not undo a play of an app that is %s', async (_name, position, age) => {
    const { resume, report, appPlays } = await player();
    const { version } = await resume();
    await appPlays(position, time - 10);
    expect(await report({ version, started: 0, position: 100, age })).toEqual({ version: null });
    expect((await resume()).position).toBe(position);
  });

  test('is refused a position of 0, a bad number, a missing token and the podcast of another', async () => {
    const { call, plays, path, item } = await player();
    const good = { started: 0, position: 10, age: 0 };
    for (const bad of [{ position: 0 }, { position: 'NaN' }, { started: -1 }, { total: 1e10 }, { age: '' }]) {
      expect((await call('play', { ...good, ...bad })).status).toBe(400);
    }
    expect((await call('play', { ...good, _csrf: '' })).status).toBe(403);
    expect((await (await signedIn(server)).web.submit(`${path}/play`, { ...good, item })).status).toBe(404);
    expect(await plays()).toEqual([]);
  });

  test('may load media only for someone who is signed in', async () => {
    const { web, path } = await player();
    expect((await web.get(path)).headers['content-security-policy']).toContain('media-src');
    await web.post('/logout');
    expect((await web.get('/login')).headers['content-security-policy']).not.toMatch(/media-src|connect-src/);
  });
});
