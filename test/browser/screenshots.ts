// Draws every page, empty and full, wide and narrow: node test/browser/screenshots.ts FOLDER [FEEDS] [ACTIONS] [DAYS]
import { join } from 'node:path';
import { redirect, startMockHost } from '../support/mock-host.ts';
import { startServer } from '../support/server.ts';
import { feedsRead, READS_FEEDS, shareWithOthers } from '../support/web-feeds.ts';
import { seedAccount } from '../support/web-seed.ts';
import { DESKTOP, launch, openPage, PHONE, submitCredentials } from './chromium.ts';

const [folder = 'test-results', feeds = 12, actions = 600, days = 84] = process.argv.slice(2);
const PAGES = [
  ...[
    '',
    'subscriptions',
    'podcasts/1',
    'episodes/1',
    'new',
    'in-progress',
    'up-next',
    'favourites',
    'search?q=night',
    'discover',
    'discover/podcasts/1',
    'lists',
    'sharing',
    'history',
  ],
  ...['devices', 'connect', 'account', 'account/data', 'admin', 'admin/catalogue'],
];

const [server, host, browser] = await Promise.all([startServer(READS_FEEDS), startMockHost(), launch()]);
const user = await server.addUser('listener', { admin: true });
const { page } = await openPage(browser, server.url);

async function draw(name, path, prepare = undefined) {
  await page.goto(server.url + path);
  await prepare?.();
  for (const [look, viewport, colorScheme] of [
    ['desktop', DESKTOP, 'light'],
    ['desktop-dark', DESKTOP, 'dark'],
    ['phone-light', PHONE, 'light'],
    ['phone', PHONE, 'dark'],
  ]) {
    await page.setViewportSize(viewport);
    await page.emulateMedia({ colorScheme });
    await page.screenshot({ path: join(folder, `${name}-${look}.png`) });
  }
}
async function drawPages(state) {
  for (const path of PAGES)
    await draw(`${state}-${path.replace(/\/\d+|\?.*/, '').replace('/', '-') || 'home'}`, `/${path}`);
}

await draw('login', '/login');
await submitCredentials(page, user);
await drawPages('empty');
const sizes = { feeds: Number(feeds), actions: Number(actions), days: Number(days), episodes: 20 };
const { web, apps, podcasts } = await seedAccount(server, user, { ...sizes, host, artwork: true, skew: 1 });
const list = await shareWithOthers(server, web, user, podcasts);
for (const id of [2, 3]) await web.post(`/podcasts/${id}/remove`);
for (const app of apps) await app.changes();
await drawPages('full');
await draw('full-list', list);
await apps[0].change([host.serve('/moved.xml', redirect(301, podcasts[0][1]))]);
await feedsRead(server);
await draw('player', '/podcasts/1', () => page.locator('a.play').first().click());
const { login } = await server.client(undefined, { agent: 'AntennaPod/3.7.0' }).ok('POST', '/login/v2');
await draw('approval', new URL(login).pathname);
await page.context().clearCookies();
await draw('guest-list', list);
await Promise.all([browser.close(), server.close(), host.close()]);
