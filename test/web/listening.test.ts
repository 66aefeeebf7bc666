import { play } from '../support/client.ts';
import { eventually, rss, useMockHost } from '../support/mock-host.ts';
import { startServer } from '../support/server.ts';
import { feedsRead, hostedItem, READS_FEEDS } from '../support/web-feeds.ts';
import { idsIn, signedIn, undo } from '../support/web.ts';

const DAY = 86_400;
const host = useMockHost();
let server, time;
beforeAll(async () => {
  time = Date.UTC(2026, 2, 4) / 1000;
  server = await startServer({ ...READS_FEEDS, now: () => time });
});
afterAll(() => server.close());

const numbersIn = ({ html }) =>
  [...html.matchAll(/class="name"[^>]*>Episode (\d+)</g)].map((match) => Number(match[1]));
let feeds = 0;

/** Subscribed to a feed whose episode 1 is too old to be new. */
async function listener(count = 4, more = '') {
  const media = (n) => `${host.url}/${n}.mp3`;
  const at = (n) => (n === 1 ? time - 40 * DAY : time - DAY + n);
  const items = Array.from({ length: count }, (_, n) => hostedItem(host, n + 1, { at: at(n + 1), more }));
  const feed = host.serve(`/feed${++feeds}`, rss('Tea Time', items.join('')));
  const { user, web } = await signedIn(server);
  const app = server.client(user);
  await app.change([feed]);
  await feedsRead(server);
  const path = `/podcasts/${idsIn(await web.get('/subscriptions'), 'podcasts')[0]}`;
  const ids = idsIn(await web.get(`${path}?sort=oldest`), 'episodes');
  return {
    ...{ user, web, app, path, feed, ids },
    listed: async (page) => numbersIn(await web.get(page)),
    mark: (n, as) => web.post(`${path}/mark`, { item: ids[n - 1], as }),
    call: async (name, n, fields = {}) =>
      JSON.parse((await web.submit(`${path}/${name}`, { item: ids[n - 1], total: 1800, age: 0, ...fields })).html),
    appPlays: (n, position) => app.upload(play(feed, media(n), position, 0, { timestamp: (time += 10), total: 1800 })),
    /** As a new app would end up with them. */
    async positions() {
      const { actions } = await server.client(user, { agent: 'Other/1' }).actions(0, '&aggregated=true');
      return Object.fromEntries(actions.map(({ episode, position }) => [/(\d+)\.mp3/.exec(episode)[1], position]));
    },
  };
}

test('new episodes are the recent ones that are not begun, and a dismissal lasts until the position moves', async () => {
  const { web, listed, mark, appPlays, positions } = await listener();
  expect(await listed('/new')).toEqual([4, 3, 2]);
  await appPlays(3, 600);
  const dismissed = await mark(4, 'dismissed');
  await mark(3, 'dismissed');
  expect([await listed('/new'), await listed('/in-progress')]).toEqual([[2], []]);
  expect(await positions()).toEqual({ 3: 600 });
  await undo(web, dismissed);
  await appPlays(3, 700);
  expect([await listed('/new'), await listed('/in-progress')]).toEqual([[4, 2], [3]]);
  expect((await web.get('/')).html.match(/(?<=data-play aria-label="Play Episode )\d/g)).toEqual(['3', '4', '2']);
});

test('In progress pages through many episodes of one moment, without a gap or a repeat', async () => {
  const { app, feed, listed } = await listener(110);
  const numbers = Array.from({ length: 110 }, (_, n) => n + 1);
  await app.upload(...numbers.map((n) => play(feed, `${host.url}/${n}.mp3`, 600, 0, { timestamp: time, total: 1800 })));
  const shown = [];
  for (const page of [1, 2, 3]) shown.push(...(await listed(`/in-progress?page=${page}`)));
  expect(shown.sort((a, b) => a - b)).toEqual(numbers);
});

describe('Up next', () => {
  test('keeps its order through moves and Undo, and drops what any app finishes', async () => {
    const { web, listed, mark, appPlays, call } = await listener();
    for (const n of [2, 4, 1, 2]) await mark(n, 'queued');
    await mark(1, 'earlier');
    await mark(2, 'earlier');
    expect(await listed('/up-next')).toEqual([2, 1, 4]);
    await undo(web, await mark(1, 'unqueued'));
    await undo(web, await mark(2, 'played'));
    expect(await listed('/up-next')).toEqual([2, 1, 4]);
    expect((await call('next', 2)).track.title).toBe('Episode 1');
    expect((await call('next', 1)).track.title).toBe('Episode 4');
    expect((await call('next', 4)).track.title).toBe('Episode 2');
    await appPlays(1, 1800);
    expect(await listed('/up-next')).toEqual([2, 4]);
    await mark(1, 'queued');
    expect(await listed('/up-next')).toEqual([2, 4, 1]);
    expect((await web.get('/up-next')).text).toContain('Apps cannot sync');
  });

  test('is in the export, and a setting of another shape is passed over', async () => {
    const { web, app, feed, mark } = await listener();
    for (const n of [3, 1]) await mark(n, 'queued');
    const scope = new URLSearchParams({ podcast: feed, episode: `${host.url}/2.mp3` });
    await app.ok('POST', `/api/2/settings/U/episode.json?${scope}`, { set: { earmark_up_next: 'soon' } });
    const other = await signedIn(server);
    await other.web.upload('/account/data/file', (await web.get('/account/data/export/json')).html);
    await eventually(async () => !(await other.web.get('/account/data')).headers.refresh);
    expect(numbersIn(await other.web.get('/up-next'))).toEqual([3, 1]);
  });
});

describe('marks', () => {
  test('"this and all older" reaches the apps, and Undo puts back each position that has not moved since', async () => {
    const { web, path, listed, mark, appPlays, positions } = await listener(5);
    await appPlays(1, 1800);
    await appPlays(2, 1248);
    const page = await mark(4, 'older');
    expect(page.text).toContain('Marked 3 episodes as played');
    expect(await positions()).toEqual({ 1: 1800, 2: 1800, 3: 1800, 4: 1800 });
    expect(await listed(`${path}?show=unplayed`)).toEqual([5]);
    await appPlays(4, 50);
    expect((await undo((await signedIn(server)).web, page)).status).toBe(409);
    await undo(web, page);
    expect(await positions()).toEqual({ 1: 1800, 2: 1248, 3: 0, 4: 50 });
    expect(await listed(`${path}?show=unplayed&sort=oldest`)).toEqual([2, 3, 4, 5]);
    expect((await undo(web, page)).status).toBe(409);
  });

  test('"unplayed" is spelt out, and it, a star and a removal can be undone', async () => {
    const { web, app, feed, path, listed, mark, appPlays, positions } = await listener(1);
    await appPlays(1, 1248);
    expect((await web.get(path)).text).toContain('Mark unplayed');
    await undo(web, await mark(1, 'unplayed'));
    expect(await positions()).toEqual({ 1: 1248 });
    await mark(1, 'favourite');
    await undo(web, await mark(1, 'ordinary'));
    expect(await listed('/favourites')).toEqual([1]);
    expect((await mark(1, 'constructor')).status).toBe(400);
    await undo(web, await web.post(`${path}/remove`));
    expect(await app.list()).toEqual([feed]);
  });
});

describe('the player', () => {
  test('leaves a finished episode finished until a minute is heard', async () => {
    const { call, appPlays, positions } = await listener(1);
    await appPlays(1, 1800);
    const { version } = await call('resume', 1);
    expect(await call('play', 1, { version, started: 0, position: 2 })).toEqual({ version, staysFinished: true });
    expect(await positions()).toEqual({ 1: 1800 });
    await call('play', 1, { version, started: 2, position: 60, heard: 60 });
    expect(await positions()).toEqual({ 1: 60 });
  });

  test('syncs a seek, which is not listening', async () => {
    const { web, call, positions } = await listener(1);
    for (const position of [900, 0]) {
      await call('play', 1, { version: (await call('resume', 1)).version, seek: 1, position });
      expect(await positions()).toEqual({ 1: position });
    }
    expect((await web.get('/history')).html).not.toContain('id="listened"');
  });
});

describe('an episode’s page', () => {
  test('has the whole notes and the chapters, for the feed’s subscribers only', async () => {
    const notes = `<p>${'Leaves. '.repeat(1000)}</p><p>At 12:30, <a href="https://tea.example/end">the end</a></p>`;
    const chapters = '<psc:chapter start="00:10:00.500" title="Milk"/><psc:chapter start="0" title="Water"/>';
    const { web, ids, appPlays } = await listener(
      1,
      `<description>Short</description><content:encoded><![CDATA[${notes}]]></content:encoded><psc:chapters>${chapters}</psc:chapters>`,
    );
    const { html, text } = await web.get(`/episodes/${ids[0]}`);
    expect(html).toMatch(/data-seek="750">12:30<.*href="https:\/\/tea.example\/end"/);
    expect(text).toContain('0:00 Water 10:00 Milk');
    const [{ packed }] = await server.ctx.store.db.selectFrom('note_packs').select('packed').execute();
    expect(packed.length).toBeLessThan(300);
    await appPlays(1, 60);
    expect(idsIn(await web.get('/history'), 'episodes')).toEqual(ids);
    const stranger = (await signedIn(server)).web;
    for (const path of [ids[0], `${ids[0]}/chapters`, 'x'])
      expect((await stranger.get(`/episodes/${path}`)).status).toBe(404);
  });

  test('fetches a chapters file once, and only when it is wanted', async () => {
    const file = {
      chapters: [
        { startTime: 61.5, title: 'Milk' },
        { startTime: 5, toc: false },
      ],
    };
    const url = host.serve('/chapters.json', JSON.stringify(file));
    const { web, ids } = await listener(1, `<podcast:chapters url="${url}"/>`);
    expect((await web.get(`/episodes/${ids[0]}`)).text).toContain('Show the chapters');
    expect(host.requestsFor('/chapters.json')).toHaveLength(0);
    expect((await web.get(`/episodes/${ids[0]}?chapters=1`)).text).toContain('Chapters 1:01 Milk');
    expect(JSON.parse((await web.get(`/episodes/${ids[0]}/chapters`)).html)).toEqual([{ start: 61, title: 'Milk' }]);
    expect(host.requestsFor('/chapters.json')).toHaveLength(1);
  });

  test('exists for an episode that only an app has named', async () => {
    const { web, app, feed } = await listener(1);
    await app.upload(play(feed, `${host.url}/dropped.mp3`, 60));
    const [path] = /\/episodes\/h\d+/.exec((await web.get('/history')).html);
    expect((await web.get(path)).text).toMatch(/Dropped.*1:00 · 14 min left/);
    expect((await (await signedIn(server)).web.get(path)).status).toBe(404);
  });
});
