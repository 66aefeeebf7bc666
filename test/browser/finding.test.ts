import { play } from '../support/client.ts';
import { item, items, mediaUrl, reply, rss, startMockHost } from '../support/mock-host.ts';
import { startServer } from '../support/server.ts';
import { feedsRead, READS_FEEDS } from '../support/web-feeds.ts';
import { DESKTOP, launch, openPage, PHONE, press, seriousFindings, submitCredentials } from './chromium.ts';

const ARABIC = `بداية ${'حكايات الشاي والقهوة '.repeat(20)}نهاية`;

let [browser, server, host] = [];
beforeAll(async () => {
  [browser, host] = await Promise.all([launch(), startMockHost()]);
  server = await startServer({ feeds: true, env: { ...READS_FEEDS.env, APPLE_DIRECTORY: host.url } });
});
afterAll(() => Promise.all([browser.close(), server.close(), host.close()]));

async function signedInPage(options = {}) {
  const user = await server.addUser(undefined, { admin: true });
  const opened = await openPage(browser, server.url, options);
  await opened.page.goto(`${server.url}/login`);
  await submitCredentials(opened.page, user);
  return { ...opened, user };
}

test.each([
  ['desktop', { viewport: DESKTOP, colorScheme: 'light' }],
  ['phone', { viewport: PHONE, colorScheme: 'dark' }],
])('on a %s, search and the states of devices pass axe and do not overflow', async (_name, options) => {
  const { page, faults, user } = await signedInPage(options);
  const feeds = [
    host.serve('/tea.xml', rss('Tea and Cake', item(9, { title: 'A short history of tea' }) + items(1, 3))),
    host.serve('/arabic.xml?tea', rss(ARABIC, item(1, { title: `${ARABIC} tea` }) + item(2))),
  ];
  const other = host.serve('/leaves.xml', rss('Tea Leaves', items(1, 4)));
  const links = [other, host.serve('/locked.xml', reply(401))].map(
    (href) => `<link rel="alternate" type="application/rss+xml" href="${href}">`,
  );
  const results = [feeds[0], other].map((feedUrl, n) => ({
    kind: 'podcast',
    feedUrl,
    collectionName: `Tea ${n}`,
    artistName: 'Attic Radio',
  }));
  host.serve('/search?term=tea&country=US&media=podcast&entity=podcast&limit=25', JSON.stringify({ results }));
  await server.client(user, { agent: 'AntennaPod/3' }).change(feeds);
  await server.client({ ...user, password: 'wrong' }, { agent: 'Kasts/1' }).get('/api/2/devices/U.json');
  await feedsRead(server);

  async function check(name) {
    faults.push(...(await seriousFindings(page)).map((finding) => `${name} ${finding}`));
    if ((await page.evaluate('document.documentElement.scrollWidth - innerWidth')) > 0)
      faults.push(`${name} is too wide`);
  }
  const site = encodeURIComponent(host.serve('/site', `<html>${links.join('')}</html>`));
  for (const path of [
    '/connect',
    '/connect/arrivals',
    `/admin/users/${user.id}/devices`,
    '/search',
    `/search?q=${site}`,
    '/search?q=tea',
  ]) {
    await page.goto(server.url + path);
    await check(path);
  }
  await page.getByRole('button', { name: 'Search Apple’s directory too' }).click();
  await page.getByRole('button', { name: 'Subscribe to Tea 1' }).waitFor();
  await check('Apple');
  expect(faults).toEqual([]);

  const endsShown = (element) => {
    const box = element.closest('.line').getBoundingClientRect();
    return [0, element.firstChild.length - 1].map((at) => {
      const letter = element.ownerDocument.createRange();
      letter.setStart(element.firstChild, at);
      letter.setEnd(element.firstChild, at + 1);
      const { left, right } = letter.getBoundingClientRect();
      return left >= box.left - 1 && right <= box.right + 1;
    });
  };
  // A long Arabic title keeps its first letter and loses its last, alone on a line or before other text.
  for (const title of ['.shelf .name', '.rows .hint bdi']) {
    expect(await page.locator(title, { hasText: 'بداية' }).evaluate(endsShown)).toEqual([true, false]);
  }
  // So it does as a link: in a list of episodes, after a Latin title, and on an episode's page.
  await server.client(user).upload(play(feeds[1], mediaUrl(2), 60));
  const link = page.locator('main a', { hasText: 'بداية' });
  for (const path of ['/in-progress', '/history']) {
    await page.goto(server.url + path);
    for (const title of await link.all()) expect(await title.evaluate(endsShown)).toEqual([true, false]);
    expect(await link.count()).toBeGreaterThan(0);
  }
  await press(page, 'Episode 2', 'link');
  expect(await link.evaluate(endsShown)).toEqual([true, false]);
});

test('Connect keeps a new password on the screen while its app arrives, and a reload makes no second', async () => {
  const { page, faults, user } = await signedInPage({ timezoneId: 'America/Los_Angeles' });
  await page.goto(`${server.url}/connect`);
  await page.getByLabel('New app password for').fill('Phone');
  await page.getByRole('button', { name: 'Create' }).click();
  const password = await page.locator('#secret').inputValue();
  await server.client({ ...user, password: 'mistyped' }, { agent: 'AntennaPod/3' }).get('/api/2/devices/U.json');
  await page.getByText('AntennaPod used a wrong password').waitFor();
  await server.client({ ...user, password }, { agent: 'AntennaPod/3' }).changes();
  await page.getByText('AntennaPod has arrived').waitFor();
  expect(await page.locator('#secret').inputValue()).toBe(password);
  await page.reload();
  expect(await page.locator('#secret').count()).toBe(0);
  await page.goto(`${server.url}/account`);
  expect(await page.getByLabel('Revoke Phone').count()).toBe(1);
  expect(await page.getByRole('option').first().textContent()).toBe('Follow the browser (America/Los Angeles)');
  expect(faults).toEqual([]);
});
