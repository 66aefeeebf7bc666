import { basic, client, NEXTCLOUD, play } from '../support/client.ts';
import { startServer } from '../support/server.ts';
import { opmlOf, setupPathOf } from '../support/web.ts';
import { launch, openPage, press, submitCredentials } from './chromium.ts';
import { startBehindNginx } from './nginx.ts';

const FEED = 'https://tea.example/feed.xml';
const user = { name: 'ann', password: 'a long password' };

let browser;
beforeAll(async () => (browser = await launch()));
afterAll(() => browser.close());

describe.each([
  ['at the root, without script', startServer, false],
  ['behind nginx, which takes the sub-path off', () => startBehindNginx({ strips: true }), true],
  ['behind nginx, which passes the sub-path on', () => startBehindNginx({ strips: false }), true],
])('a first day %s', (_name, start, javaScriptEnabled) => {
  let server, url, page, faults;
  const api = async (path, init) =>
    (await fetch(url + path, { headers: { authorization: basic(user) }, ...init })).json();
  const shown = () => page.locator('main').innerText();

  beforeAll(async () => {
    server = await start();
    url = server.publicUrl ?? server.url;
    ({ page, faults } = await openPage(browser, url, { javaScriptEnabled }));
  });
  afterAll(async () => {
    await page.context().close();
    await server.close();
  });
  afterEach(() => expect(faults).toEqual([]));

  test('the link in the log makes the admin, who is shown the address for apps', async () => {
    expect(server.logs.join('')).toContain(url + setupPathOf(server));
    await page.goto(url + setupPathOf(server));
    await submitCredentials(page, user, 'Create account');
    expect(await page.getByLabel('Server address').inputValue()).toBe(url);
    expect(await shown()).toContain('does not use HTTPS');
    // Only the stylesheet puts the menu beside the page.
    expect((await page.locator('main').boundingBox()).x).toBeGreaterThan(200);
    expect(await page.getByRole('button', { name: 'Copy' }).count()).toBe(javaScriptEnabled ? 2 : 0);
  });

  test('signing in leads to the page that was asked for', async () => {
    await press(page, 'Sign out');
    await page.goto(`${url}/subscriptions`);
    await submitCredentials(page, user);
    expect(page.url()).toBe(`${url}/subscriptions`);
  });

  test('an imported OPML file reaches an app', async () => {
    const buffer = Buffer.from(opmlOf(['Tea & Toast', FEED], ['Local', 'file:///music']));
    await page
      .getByLabel('Import a file from another app')
      .setInputFiles({ name: 'a.opml', mimeType: 'text/x-opml', buffer });
    await press(page, 'Preview');
    await page.getByText('What the file holds').waitFor();
    expect(await shown()).toMatch(/with 1 subscription[^]*Left out: Local \(its URL is not an http or https URL/);
    await press(page, 'Import');
    await page.getByText('Added 1 feed.').waitFor();
    await page.goto(`${url}/subscriptions`);
    expect((await api('/api/2/subscriptions/ann/phone.json?since=0')).add).toEqual([FEED]);
  });

  test('an app’s play shows on the page, and marking it played reaches the app', async () => {
    const body = JSON.stringify([play(FEED, 'https://tea.example/first-brew.mp3', 300)]);
    const { timestamp } = await api('/api/2/episodes/ann.json', { method: 'POST', body });
    await press(page, 'Home', 'link');
    expect(await page.getByRole('progressbar', { name: 'Progress of First brew' }).getAttribute('value')).toBe('300');
    await press(page.getByRole('region', { name: 'In progress' }), 'First brew', 'link');
    await press(page, 'Mark played: First brew');
    expect((await api(`/api/2/episodes/ann.json?since=${timestamp}`)).actions).toMatchObject([
      { position: 900, total: 900 },
    ]);
  });

  test('an app signs in through the Nextcloud login, and syncs', async () => {
    const app = client(url, undefined, { agent: 'AntennaPod/3.7.0' });
    const base = new URL(url).pathname.replace(/\/$/, '');
    const { poll, login } = await app.ok('POST', `${base}/index.php/login/v2`);
    const ask = () => fetch(poll.endpoint, { method: 'POST', body: new URLSearchParams({ token: poll.token }) });
    await page.context().clearCookies();
    await page.goto(login);
    await submitCredentials(page, user);
    expect(await page.getByRole('heading').innerText()).toBe('Connect AntennaPod?');
    expect((await ask()).status).toBe(404);
    await press(page, 'Approve');

    const granted = await (await ask()).json();
    expect(granted).toMatchObject({ server: url, loginName: 'ann' });
    const authorization = basic({ name: 'ann', password: granted.appPassword });
    expect((await app.get(`${base}${NEXTCLOUD}/subscriptions`, { authorization })).body.add).toEqual([FEED]);
    await press(page, 'See your devices', 'link');
    expect(await page.getByRole('region', { name: 'AntennaPod' }).innerText()).toMatch(/Last contact\s+just now/);
  });
});
