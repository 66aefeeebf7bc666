import { audio } from '../support/audio.ts';
import { eventually, rss, useMockHost } from '../support/mock-host.ts';
import { startServer } from '../support/server.ts';
import { feedsRead, hostedItem, READS_FEEDS } from '../support/web-feeds.ts';
import { launch, openPage, press, seriousFindings, submitCredentials } from './chromium.ts';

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
  await feedsRead(server);
  ({ page, faults } = await openPage(browser, server.url));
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

  await click(player(), 'Pause');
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
  await click(player(), 'Play');
  await appGets(20, (position) => position === 120);
  await player().getByRole('link', { name: 'Episode 19' }).waitFor();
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
  await page.keyboard.press('>');
  await press(page, 'Mark played: Episode 1');
  await appGets(1, (position) => position === 120);
  expect(await player().count()).toBe(0);

  await page.reload();
  await click(page, 'Play Episode 1', 'link');
  await reach(2);
  expect(await media('playbackRate')).toBe(1.1);
  await click(page, 'Pause Episode 1', 'link');
  await player().getByText('Stays finished').waitFor();
  await appGets(1, (position) => position === 120);
});

test('video shows, and goes on through a change of page', async () => {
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
  await open([hostedItem(host, 1, { url, at: server.ctx.now() }).replace('audio/mpeg', 'video/webm')]);
  await click(page, 'Play Episode 1', 'link');
  await page.locator('video').evaluate((video) => (video.loop = true));
  await eventually(() => page.locator('video').evaluate((video) => video.videoWidth === 300), 20);
  await press(page.getByRole('main'), 'Episode 1', 'link');
  expect(await page.locator('video').isVisible()).toBe(true);
  expect(await page.locator('video').evaluate((video) => video.paused)).toBe(false);
});
