import { audio } from '../support/audio.ts';
import { eventually, hang, reply, rss, useMockHost } from '../support/mock-host.ts';
import { startServer } from '../support/server.ts';
import { artworkOf, feedsRead, hostedItem, READS_FEEDS } from '../support/web-feeds.ts';
import { opmlOf } from '../support/web.ts';
import { launch, openPage, PHONE, press, seriousFindings, submitCredentials } from './chromium.ts';

const host = useMockHost();
const NOTES =
  '<description><![CDATA[<p>Milk at 1:10.</p><img src="/tracker.gif">]]></description>' +
  '<psc:chapters><psc:chapter start="0" title="Water"/><psc:chapter start="1:40" title="Cake"/></psc:chapters>';

let browser, server, app, page, faults;
beforeAll(async () => ([browser, server] = await Promise.all([launch(), startServer(READS_FEEDS)])));
afterAll(() => Promise.all([browser.close(), server.close()]));

let feeds = 0;
async function open(items) {
  const user = await server.addUser();
  app = server.client(user);
  await app.change([host.serve(`/feed${++feeds}`, rss('Tea Time', items.join('')))]);
  await feedsRead(server, true);
  ({ page, faults } = await openPage(browser, server.url));
  // A page cannot press the system's buttons, so the test calls what the player has given the browser for them.
  await page.addInitScript(`{
    const set = navigator.mediaSession.setActionHandler.bind(navigator.mediaSession);
    window.buttons = {};
    navigator.mediaSession.setActionHandler = (action, handler) => set(action, (buttons[action] = handler));
  }`);
  await page.goto(`${server.url}/login`);
  await submitCredentials(page, user);
}
afterEach(async () => {
  await page.context().close();
  expect(faults.filter((fault) => !fault.startsWith(`Requested ${host.url}`))).toEqual([]);
});

const item = (n) => {
  const url = host.serve(`/${n}.wav`, audio());
  return hostedItem(host, n, { url, at: server.ctx.now() - 3600 + n, seconds: 120, more: NOTES });
};
const media = (property) => page.evaluate(`document.querySelector('audio').${property}`);
const reach = (seconds) => eventually(async () => (await media('currentTime')) >= seconds, 20);
const player = () => page.getByRole('region', { name: 'Player' });
const click = (scope, name, role = 'button') => scope.getByRole(role, { name, exact: true }).click();

/** Waits until an app that syncs gets a position that passes the test. */
const appGets = (n, test) =>
  eventually(async () => {
    const { actions } = await app.actions(0, '&aggregated=true');
    return actions.some(({ guid, position }) => guid === `g${n}` && test(position));
  }, 20);

test('it plays on through pages, stars and marks, and into the next episode, and an app gets each position', async () => {
  await open(Array.from({ length: 20 }, (_, n) => item(n + 1)));
  await press(page, 'Up next: Episode 19');
  await click(page, 'Play Episode 20', 'link');
  await reach(1);
  await page.evaluate(`window.stops = 0; document.querySelector('audio').onpause = () => stops++`);

  await press(page.getByRole('navigation', { name: 'Main' }), 'History', 'link');
  await page.evaluate(`Turbo.visit('/nowhere')`);
  await page.getByText('There is no page').waitFor();
  await page.goBack();
  await press(page.getByRole('navigation', { name: 'Main' }), 'Subscriptions', 'link');
  await press(page, 'Tea Time', 'link');
  await page.getByRole('link', { name: 'Pause Episode 20' }).waitFor();
  await page
    .getByRole('link', { name: 'Episode 5', exact: true })
    .evaluate((row) => row.scrollIntoView({ block: 'center' }));
  const scrolled = await page.evaluate('scrollY');
  expect(scrolled).toBeGreaterThan(300);
  await press(page, 'Favourite: Episode 5');
  await press(page, 'Mark played: Episode 4');
  await appGets(4, (position) => position === 120);
  expect(await seriousFindings(page)).toEqual([]);
  await press(page, 'Undo');
  await appGets(4, (position) => position === 0);
  expect(await page.evaluate('[scrollY, stops]')).toEqual([scrolled, 0]);
  expect(await page.evaluate('navigator.mediaSession.metadata.title')).toBe('Episode 20');

  await player().getByLabel('Position').press('Space');
  const paused = Math.floor(await media('currentTime'));
  await appGets(20, (position) => position === paused);
  await player().getByLabel('Position').fill('90');
  await appGets(20, (position) => position === 90);
  await player().getByText('Position synced').waitFor();
  await page.keyboard.press('j');
  await appGets(20, (position) => position === 75);

  await player().getByLabel('Speed').selectOption('2');
  await player().getByLabel('Position').fill('117');
  await appGets(20, (position) => position === 117);
  await page.getByRole('searchbox').fill('half typed');
  await click(player(), 'Play');
  await appGets(20, (position) => position === 120);
  await player().getByRole('link', { name: 'Episode 19' }).waitFor();
  await page.getByRole('button', { name: 'Mark played: Episode 20' }).waitFor({ state: 'detached' });
  expect(await page.getByRole('searchbox').inputValue()).toBe('half typed');
  await reach(2);
  expect(await media('playbackRate')).toBe(2);
  await click(player(), 'Close the player');
  await appGets(19, (position) => position >= 2);
});

test('times and chapters seek, the speed is remembered, and a finished episode survives a short listen', async () => {
  await open([item(1)]);
  await press(page, 'Episode 1', 'link');
  await click(page, '1:10', 'link');
  await reach(71);
  await player().getByLabel('Chapter').selectOption('Cake');
  await reach(100);
  await player().getByLabel('Chapter').press('>');
  await press(page, 'Mark played: Episode 1');
  await appGets(1, (position) => position === 120);
  await player().waitFor({ state: 'hidden' });

  await page.reload();
  await click(page, 'Play Episode 1', 'link');
  await reach(2);
  expect(await media('playbackRate')).toBe(1.1);
  await click(page, 'Pause Episode 1', 'link');
  await player().getByText('Stays finished').waitFor();
  await appGets(1, (position) => position === 120);
});

test('a bulk mark or a restore of the playing episode closes the player, and no report undoes it', async () => {
  await open([item(1), item(2)]);
  await press(page.getByRole('main'), 'Episode 1', 'link');
  await click(page, '1:10', 'link');
  await reach(71);
  await press(page.getByRole('main'), 'Tea Time', 'link');
  await page.getByLabel('More: Episode 2').click();
  await press(page, 'Mark this and all older played: Episode 2');
  await player().waitFor({ state: 'hidden' });
  await appGets(1, (position) => position === 120);
  await press(page, 'Undo');
  await appGets(1, (position) => position > 70 && position < 120);

  await click(page, 'Play Episode 1', 'link');
  await reach(71);
  await press(page.getByRole('navigation', { name: 'Main' }), 'History', 'link');
  await click(page, 'Restore 2:00 in Episode 1');
  await player().waitFor({ state: 'hidden' });
  await appGets(1, (position) => position === 120);
});

test('the lock screen gets the title and the cover, and each of its buttons works and reaches an app', async () => {
  await open([`<itunes:image href="${host.serve('/art.png', await artworkOf(1, 32))}"/>`, item(1), item(2)]);
  await press(page, 'Up next: Episode 2');
  await click(page, 'Play Episode 1', 'link');
  await reach(1);
  const shown = () =>
    page.evaluate('(({ title, artist, artwork }) => ({ title, artist, artwork }))(navigator.mediaSession.metadata)');
  const { artwork, ...names } = await shown();
  expect(names).toEqual({ title: 'Episode 1', artist: 'Tea Time' });
  expect((await fetch(artwork[0].src)).headers.get('content-type')).toMatch(/^image/);

  for (const [button, position] of [
    ['pause()'],
    ['seekto({ seekTime: 50 })', 50],
    ['seekforward()', 80],
    ['seekbackward()', 65],
  ]) {
    await page.evaluate(`buttons.${button}`);
    await appGets(1, (reported) => reported === (position ?? reported));
  }
  await page.evaluate('buttons.play()');
  await reach(66);
  await page.evaluate('buttons.nexttrack()');
  await eventually(async () => (await shown()).title === 'Episode 2', 20);
  await click(player(), 'Close the player');
  expect(await page.evaluate('navigator.mediaSession.metadata')).toBeNull();
});

describe('a dead file', () => {
  async function queueUp(...answers) {
    await open(answers.map((_, n) => item(n + 1)));
    for (const [n, answer] of answers.entries()) {
      host.serve(`/${n + 1}.wav`, answer);
      await press(page, `Up next: Episode ${n + 1}`);
    }
  }
  const playFirst = () => click(page.getByRole('region', { name: 'Up next' }), 'Play Episode 1', 'link');

  test('in Up next is named and passed over, and so is a host that never answers', async () => {
    await queueUp(audio({ seconds: 1 }), reply(404), hang, audio());
    await page.clock.install();
    await playFirst();
    await player().getByText('Could not load “Episode 2”').waitFor();
    await page.clock.fastForward(30_000);
    await player().getByRole('link', { name: 'Episode 4' }).waitFor();
    await reach(1);
    expect(await player().getByRole('alert').innerText()).toContain('Could not load 2 episodes');
    expect(await seriousFindings(page)).toEqual([]);
    expect((await app.actions()).actions.filter(({ guid }) => ['g2', 'g3'].includes(guid))).toEqual([]);
  });

  test('after another is tried once each, and the player then stops', async () => {
    await queueUp('not audio', reply(404));
    let asked = 0;
    page.on('response', (response) => response.url().endsWith('/next') && asked++);
    await playFirst();
    await eventually(() => asked === 2, 20);
    await press(page.getByRole('navigation', { name: 'Main' }), 'History', 'link');
    expect(await player().innerText()).toMatch(/Could not load “Episode 1”[^]*Episode 2[^]*could not be loaded/);
    expect(asked).toBe(2);
  });
});

test('it plays on through a search and an import, whose progress shows by itself', async () => {
  await open([item(1)]);
  await click(page, 'Play Episode 1', 'link');
  await reach(1);
  await page.evaluate(`window.stops = 0; document.querySelector('audio').onpause = () => stops++`);
  await page.getByRole('searchbox').fill('episode');
  await page.keyboard.press('Enter');
  await page.getByRole('region', { name: 'Episodes', exact: true }).getByRole('link', { name: 'Episode 1' }).waitFor();

  await press(page.getByRole('navigation', { name: 'Main' }), 'Subscriptions', 'link');
  const cake = host.serve('/cake', rss('Cake'));
  const file = { name: 'a.opml', mimeType: 'text/xml', buffer: Buffer.from(opmlOf(['Cake', cake])) };
  await page.getByLabel('Import a file from another app').setInputFiles(file);
  await press(page, 'Preview');
  await page.getByText('What the file holds').waitFor();
  await press(page, 'Import');
  await page.getByText('Finished', { exact: true }).waitFor();
  expect(await app.list()).toContain(cake);

  const held = [];
  host.serve('/api/2/devices/ann.json', (_req, res) => held.push(res));
  await page.getByLabel('Address').fill(host.url);
  await page.getByLabel('Your name there').fill('ann');
  await page.getByLabel('Your password there').fill('secret');
  await press(page, 'Start import');
  await page.getByText('Running', { exact: true }).waitFor();
  (await eventually(() => held[0], 20)).writeHead(401).end();
  await page.getByText('Not finished').waitFor();
  expect(await page.evaluate('[stops, scrollY]')).toEqual([0, 0]);
});

test('video shows, goes on through a change of page, leaves the page’s end free, and ends into audio', async () => {
  const studio = await browser.newPage();
  const bytes = await studio.evaluate(`new Promise((resolve) => {
    const canvas = document.createElement('canvas');
    const brush = canvas.getContext('2d');
    setInterval(() => brush.fillRect(Math.random() * 300, 0, 5, 150), 100);
    const recorder = new MediaRecorder(canvas.captureStream(), { mimeType: 'video/webm' });
    recorder.ondataavailable = async ({ data }) => resolve([...new Uint8Array(await data.arrayBuffer())]);
    recorder.start();
    setTimeout(() => recorder.stop(), 2000);
  })`);
  await studio.close();
  const url = host.serve('/1.webm', Buffer.from(bytes));
  await open([hostedItem(host, 1, { url, at: server.ctx.now() }).replace('audio/mpeg', 'video/webm'), item(2)]);
  await press(page, 'Up next: Episode 2');
  await click(page, 'Play Episode 1', 'link');
  await page.locator('video').evaluate((video) => (video.loop = true));
  await eventually(() => page.locator('video').evaluate((video) => video.videoWidth === 300), 20);
  await press(page.getByRole('main'), 'Episode 1', 'link');
  expect(await page.locator('video').isVisible()).toBe(true);
  expect(await page.locator('video').evaluate((video) => video.paused)).toBe(false);

  await page.setViewportSize(PHONE);
  await press(page.getByRole('navigation', { name: 'Main' }), 'Home', 'link');
  await page.evaluate('scrollTo(0, 1e5)');
  const [end, picture] = [
    await page.locator('main > *').last().boundingBox(),
    await page.locator('video').boundingBox(),
  ];
  expect(end.y + end.height).toBeLessThan(picture.y);

  await page.locator('video').evaluate((video) => (video.loop = false));
  await reach(1);
  expect(await page.locator('video').isVisible()).toBe(false);
  await appGets(1, (position) => position > 0);
});
