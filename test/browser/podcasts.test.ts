import { audio } from '../support/audio.ts';
import { play } from '../support/client.ts';
import { eventually, redirect, rss, useMockHost } from '../support/mock-host.ts';
import { startServer } from '../support/server.ts';
import { artworkOf, feedsRead, hostedItem, READS_FEEDS } from '../support/web-feeds.ts';
import { DESKTOP, launch, openPage, PHONE, press, seriousFindings, submitCredentials } from './chromium.ts';

const host = useMockHost();
let browser, server, base, user, app;
beforeAll(async () => (browser = await launch()));
afterAll(() => browser.close());

// Every test here runs under a sub-path.
beforeEach(async () => {
  server = await startServer({ feeds: true, env: { ...READS_FEEDS.env, BASE_URL: 'http://127.0.0.1/pod' } });
  base = `${server.url}/pod`;
  user = await server.addUser('ann', { admin: true });
  app = server.client(user);
});
afterEach(async () => {
  await Promise.all(browser.contexts().map((context) => context.close()));
  await server.close();
});

async function open(path, options = {}) {
  const opened = await openPage(browser, base, options);
  await opened.page.goto(`${base}/login?next=${encodeURIComponent(path)}`);
  await submitCredentials(opened.page, user);
  return opened;
}

describe('the player', () => {
  async function playerAt(position, answer = audio()) {
    const url = host.serve('/1.mp3', redirect(302, host.serve('/real.wav', answer)));
    const feed = host.serve('/feed', rss('Tea Time', hostedItem(host, 1, { seconds: 120 })));
    await app.change([feed]);
    await feedsRead(server);
    const { page, faults } = await open('/podcasts/1');
    const appPlays = (at) =>
      app.upload(play(feed, url, at, 0, { timestamp: server.ctx.now(), started: at, total: 120 }));
    await appPlays(position);
    const plays = async () => (await app.actions()).actions.filter((action) => action.started < action.position);
    return {
      page,
      faults,
      appPlays,
      plays,
      toggle: () => page.locator('a.play').click(),
      reach: (seconds) =>
        eventually(() => page.evaluate(`document.querySelector('audio').currentTime >= ${seconds}`), 20),
      reported: (count) => eventually(async () => (await plays())[count - 1], 20),
    };
  }

  test('loads nothing until play, resumes from the newest position, and reports on pause and on leaving', async () => {
    const { page, faults, toggle, reach, reported, appPlays, plays } = await playerAt(30);
    expect(faults).toEqual([]);
    await toggle();
    await reach(31.5);
    await toggle();
    expect(await reported(1)).toMatchObject({ started: 30, total: 120, guid: 'g1' });
    expect(await seriousFindings(page)).toEqual([]);
    expect(host.requestsFor('/real.wav')[0].headers.referer).toBeUndefined();

    await appPlays(70);
    await toggle();
    await reach(71.5);
    await page.goto(`${base}/history`);
    expect((await reported(2)).started).toBe(70);
    expect(await plays()).toHaveLength(2);
    expect(faults.filter((fault) => !fault.startsWith(`Requested ${host.url}`))).toEqual([]);
  });

  test('reports each minute and at the end, without what was skipped', async () => {
    const { page, toggle, reach, reported, plays } = await playerAt(10);
    await page.clock.install();
    await page.reload();
    await toggle();
    await reach(11.5);
    await page.clock.fastForward(60_000);
    expect((await reported(1)).started).toBe(10);
    await page.evaluate(`document.querySelector('audio').currentTime = 118`);
    await eventually(
      async () => (await plays()).some(({ started, position }) => started === 118 && position === 120),
      20,
    );
    expect((await plays()).filter(({ started, position }) => position - started > 30)).toEqual([]);
  });

  test('leaving a paused page does not rewind an app that went on', async () => {
    const { page, toggle, reach, reported, appPlays } = await playerAt(10);
    await toggle();
    await reach(11.5);
    await toggle();
    await reported(1);
    await appPlays(90);
    await page.reload();
    expect(await page.locator('.progress').innerText()).toContain('1:30');
  });

  test('marking the playing episode as unplayed is not undone on leaving', async () => {
    const { page, toggle, reach } = await playerAt(10);
    await page.reload();
    await toggle();
    await reach(11.5);
    await page.getByLabel('More: Episode 1').click();
    await press(page, 'Mark unplayed: Episode 1');
    await page.reload();
    expect(await page.locator('[data-progress]').innerText()).toContain('Unplayed');
  });

  test('a host that cannot seek does not rewind the position', async () => {
    const { page, toggle, reach, plays } = await playerAt(60, audio({ ranges: false }));
    await toggle();
    await page.getByText('cannot be resumed').waitFor();
    await reach(1.5);
    await toggle();
    await page.reload();
    expect(await plays()).toEqual([]);
  });

  test('audio that fails says so, and reports nothing', async () => {
    const { page, toggle, plays } = await playerAt(60, 'not audio');
    await toggle();
    await page.getByText('could not be loaded').waitFor();
    await page.reload();
    expect(await plays()).toEqual([]);
  });
});

test.each([
  ['light, on a desktop', { viewport: DESKTOP, colorScheme: 'light' }],
  ['dark, on a phone, without the content policy', { viewport: PHONE, colorScheme: 'dark', bypassCSP: true }],
])(
  "%s, a feed's hostile text stays text, axe finds nothing serious and nothing overflows",
  async (_name, options) => {
    const hostile = `"'><img src=x onerror="window.hacked=1"><u id=hacked>${'w'.repeat(60)}`;
    const text = hostile.replaceAll('<', '&amp;lt;').replaceAll('"', '&quot;');
    const about = `<description>${text.repeat(5)}</description><link>javascript:alert(1)</link>`;
    const image = `<itunes:image href="${host.serve('/art.png', await artworkOf(1, 32))}"/>`;
    const head = `${about}${image}<itunes:author>${text}</itunes:author><itunes:category text="${text}"/>`;
    const moved = `<itunes:new-feed-url>${host.url}/new</itunes:new-feed-url>`;
    const feed = host.serve('/feed', rss(text, head + moved + hostedItem(host, 1, { title: text, more: about })));
    await app.change([feed]);
    await feedsRead(server, true);
    await app.upload(play(feed, `${host.url}/1.mp3`, 60));
    await app.post(`/api/2/settings/U/episode.json?podcast=${feed}&episode=${host.url}/1.mp3`, {
      set: { is_favorite: true },
    });
    await app.post('/api/v1/podcasts', { feed, description: hostile });
    const list = new URL(
      (await app.post(`/api/2/lists/U/create.json?title=${encodeURIComponent(hostile)}`, [feed])).headers.location,
      base,
    );
    const listPath = `/lists/ann/${list.pathname.split('/').at(-1).replace('.json', '')}`;

    const { page, faults } = await open('/account/data', options);
    async function check(path) {
      await page.goto(base + path);
      if (path !== '/account/data')
        expect([path, await page.locator('main').textContent()]).toEqual([path, expect.stringContaining('img src=x')]);
      expect(await page.locator('#hacked, [onerror], a[href^="javascript"]').count()).toBe(0);
      faults.push(...(await seriousFindings(page)).map((finding) => `${path} ${finding}`));
      if ((await page.evaluate('document.documentElement.scrollWidth - innerWidth')) > 0)
        faults.push(`${path} is too wide`);
    }
    const forAnyone = ['/discover', '/discover/podcasts/1', listPath];
    const own = [
      '/',
      '/subscriptions',
      '/podcasts/1',
      '/episodes/1',
      '/in-progress',
      '/history',
      '/favourites',
      '/lists',
      '/sharing',
      '/account/data',
    ];
    for (const path of [...own, ...forAnyone, '/admin/catalogue', '/admin/catalogue/1']) await check(path);
    await page.context().clearCookies();
    for (const path of forAnyone) await check(path);
    expect(await page.evaluate(`document.querySelector('img.cover').naturalWidth`)).toBe(32);
    expect(faults).toEqual([]);
  },
  120_000,
);

test.each([
  ['on a desktop', { viewport: DESKTOP }],
  ['on a phone without script', { viewport: PHONE, javaScriptEnabled: false }],
])('%s, a refused address is explained at its form, and can be taken anyway', async (_name, options) => {
  const episodes = Array.from({ length: 20 }, (_, n) => hostedItem(host, n)).join('');
  const [feed, typo] = [host.serve('/feed', rss('Tea Time', episodes)), `${host.url}/typo`];
  await app.change([feed]);
  await feedsRead(server);
  const { page, faults } = await open('/podcasts/1', options);
  await page.locator('summary', { hasText: 'Address' }).click();
  for (const [url, reason] of [
    ['http://bad host/x', 'The new address'],
    [typo, 'The host answered 404'],
  ]) {
    await page.getByLabel('New address').fill(url);
    await press(page, 'Change address');
    expect(await page.locator('.addresses #error').innerText()).toContain(reason);
    expect(await page.getByLabel('New address').inputValue()).toBe(url);
    await eventually(async () => {
      const { y, height } = await page.locator('#error').boundingBox();
      return y >= 0 && y + height <= options.viewport.height;
    }, 10);
  }
  expect(await app.list()).toEqual([feed]);
  await press(page, 'Change anyway');
  expect(await app.list()).toEqual([typo]);
  await press(page, 'Undo');
  expect(await page.locator('#notice').innerText()).toContain('Changed the address back');
  expect([await app.list(), faults]).toEqual([[feed], []]);
});

test('without script, one can list, subscribe, share, make a list, export and import', async () => {
  const feed = host.serve('/feed', rss('Tea Time', hostedItem(host, 1)));
  const { page, faults } = await open('/admin/catalogue', { javaScriptEnabled: false });
  await page.getByLabel('Feed address').fill(feed);
  await page.getByLabel('Title').fill('Tea Time');
  await press(page, 'List podcast');
  await press(page, 'Discover', 'link');
  await press(page.getByRole('region', { name: 'Most shared' }), 'Subscribe to Tea Time');
  await feedsRead(server);
  await press(page, 'Tea Time', 'link');
  expect(await page.locator('a.play').getAttribute('href')).toBe(`${host.url}/1.mp3`);
  await press(page, 'Mark played: Episode 1');
  await press(page, 'Sharing', 'link');
  await press(page, 'Share my subscriptions', 'switch');
  expect(await page.locator('main').innerText()).toContain('You share 1 of 1');
  await press(page, 'Lists', 'link');
  await page.getByLabel('Title of a new list').fill('Walks');
  await press(page, 'Create');
  await press(page, 'Add');

  await page.goto(`${base}/account/data`);
  const [download] = await Promise.all([
    page.waitForEvent('download'),
    page.getByRole('link', { name: 'JSON' }).click(),
  ]);
  await page.getByLabel('Import a file from another app').setInputFiles(await download.path());
  await press(page, 'Preview');
  await page.getByText('What the file holds').waitFor();
  await press(page, 'Import');
  await page.getByText('left as they were: 1 feed, 1 action, 1 setting, 1 list').waitFor();
  expect(faults).toEqual([]);
});
