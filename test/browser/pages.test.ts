import { play } from '../support/client.ts';
import { useServer } from '../support/server.ts';
import { seedAccount } from '../support/web-seed.ts';
import { idsIn, signedIn } from '../support/web.ts';
import { DESKTOP, launch, openPage, PHONE, press, seriousFindings, submitCredentials } from './chromium.ts';

const server = useServer({ env: { REGISTRATION: 'open' } });
const PAGES = ['/', '/subscriptions', '/history', '/devices', '/connect', '/account', '/admin'];

let browser;
beforeAll(async () => (browser = await launch()));
afterAll(() => browser.close());

async function pageOf(user, options = {}) {
  const opened = await openPage(browser, server.url, options);
  await opened.page.goto(`${server.url}/login`);
  if (user) await submitCredentials(opened.page, user);
  return opened;
}

const overflowOf = (page) => page.evaluate('document.documentElement.scrollWidth - innerWidth');
const flowPath = async (agent) =>
  new URL((await server.client(undefined, { agent }).ok('POST', '/login/v2')).login).pathname;

describe.each([
  ['light, on a desktop', { viewport: DESKTOP, colorScheme: 'light' }],
  ['dark, on a phone', { viewport: PHONE, colorScheme: 'dark' }],
])('%s, axe finds nothing serious and nothing overflows', (_name, options) => {
  async function check(user, paths) {
    const { page, faults } = await pageOf(user, options);
    for (const path of paths) {
      await page.goto(server.url + path);
      faults.push(...(await seriousFindings(page)).map((finding) => `${path} ${finding}`));
      if ((await overflowOf(page)) > 0) faults.push(`${path} is too wide`);
    }
    await page.context().close();
    expect(faults).toEqual([]);
  }

  test('before sign-in', () => check(undefined, ['/login', '/register', '/nowhere']));

  test('in an empty account', async () => check(await server.addUser(undefined, { admin: true }), PAGES));

  test('in a used account', async () => {
    const user = await server.addUser(undefined, { admin: true });
    const { web, apps } = await seedAccount(server, user, { feeds: 8, actions: 120, days: 80 });
    await apps[0].change(['ftp://bad.example']);
    const [first, second] = idsIn(await web.get('/history'), 'podcasts');
    await web.post(`/podcasts/${second}/remove`);
    await web.post('/account/app-passwords', { name: 'Tablet' });
    await check(user, [
      ...PAGES,
      `/podcasts/${first}`,
      '/subscriptions?show=removed',
      await flowPath('Kasts/1'),
      '/login/v2/done',
    ]);
  });
});

test('hostile titles, captions and URLs stay text, even without the content policy', async () => {
  const hostile = `"'><img src=x onerror="window.hacked=1"><u id=hacked>${'w'.repeat(30)}`;
  const { user, web } = await signedIn(server, { admin: true });
  const feed = `https://evil.example/${hostile}`;
  const app = server.client(user, { agent: hostile, cookies: true });
  await app.ok('POST', '/api/2/devices/U/phone.json', { caption: hostile });
  await app.ok('PUT', '/subscriptions/U/phone.json', [{ url: feed, title: hostile }, 'javascript:alert(1)']);
  await app.upload(play(feed, `https://evil.example/${encodeURIComponent(hostile)}`, 100), play(feed, feed, 200));
  await web.post('/account/app-passwords', { name: hostile });
  await web.post('/admin/invitations', { note: hostile });
  const [id] = idsIn(await web.get('/subscriptions'), 'podcasts');

  const { page, faults } = await pageOf(user, { viewport: PHONE, bypassCSP: true });
  const search = `/subscriptions?q=${encodeURIComponent(`${hostile}z`)}`;
  for (const path of [
    ...PAGES.filter((path) => path !== '/connect'),
    `/podcasts/${id}`,
    search,
    await flowPath(hostile),
  ]) {
    await page.goto(server.url + path);
    expect(await page.locator('main').textContent()).toContain('<img src=x');
    expect(await page.locator('#hacked, [onerror], a[href^="javascript"]').count()).toBe(0);
    expect([path, await overflowOf(page)]).toEqual([path, 0]);
  }
  expect(faults).toEqual([]);
});

test('the keyboard alone skips the menu and adds a feed', async () => {
  const { page } = await pageOf(await server.addUser());
  await page.goto(`${server.url}/subscriptions`);
  for (const key of ['Tab', 'Enter', 'Tab']) await page.keyboard.press(key);
  await page.keyboard.type('keys.example/feed\n');
  expect(await page.getByRole('status').innerText()).toContain('Subscribed');
});

test('a new app password can be read whole on a phone', async () => {
  const { page } = await pageOf(await server.addUser(), { viewport: PHONE });
  await page.goto(`${server.url}/account`);
  await page.getByLabel('New app password for').fill('Tablet');
  await press(page, 'Create');
  expect(await page.locator('#secret').evaluate((field) => field.scrollWidth - field.clientWidth)).toBe(0);
});

test.each([
  ['a desktop', DESKTOP],
  ['a phone', PHONE],
])('on %s, the search box is in sight on every page', async (_name, viewport) => {
  const { page } = await pageOf(await server.addUser(undefined, { admin: true }), { viewport });
  for (const path of PAGES) {
    await page.goto(server.url + path);
    const { y, width } = await page.getByRole('banner').getByRole('searchbox').boundingBox();
    expect([path, y < 120, width > 150]).toEqual([path, true, true]);
  }
});

test('without script, a credential ends only once that is confirmed', async () => {
  const { user, web } = await signedIn(server);
  const app = server.client({ ...user, password: await server.addAppPassword(user, 'Tablet') }, { cookies: true });
  const status = async () => (await app.get('/api/2/devices/U.json')).status;
  const { page } = await pageOf(user, { viewport: PHONE, javaScriptEnabled: false });
  await page.goto(`${server.url}/account`);
  await page.getByLabel('Revoke Tablet').click();
  await page.getByText('stops syncing').waitFor();
  expect(await status()).toBe(200);
  await press(page, 'Yes, revoke');
  expect(await status()).toBe(401);

  await page.getByLabel('End the sign-in of Firefox').click();
  expect((await web.get('/account')).path).toBe('/account');
  await press(page, 'Yes, end');
  expect((await web.get('/account')).path).toContain('/login');
});
