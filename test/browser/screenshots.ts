// Draws every page, empty and full, wide and narrow: node test/browser/screenshots.ts FOLDER [FEEDS] [ACTIONS] [DAYS]
import { join } from 'node:path';
import { startServer } from '../support/server.ts';
import { seedAccount } from '../support/web-seed.ts';
import { DESKTOP, launch, openPage, PHONE, submitCredentials } from './chromium.ts';

const [folder = 'test-results', feeds = 200, actions = 50_000, days = 730] = process.argv.slice(2);
const PAGES = ['', 'subscriptions', 'podcasts/1', 'history', 'devices', 'connect', 'account', 'admin'];

const [server, browser] = await Promise.all([startServer(), launch()]);
const user = await server.addUser('listener', { admin: true });
const { page } = await openPage(browser, server.url);

async function draw(name, path) {
  await page.goto(server.url + path);
  for (const [look, viewport, colorScheme] of [
    ['desktop', DESKTOP, 'light'],
    ['phone', PHONE, 'dark'],
  ]) {
    await page.setViewportSize(viewport);
    await page.emulateMedia({ colorScheme });
    await page.screenshot({ path: join(folder, `${name}-${look}.png`) });
  }
}
async function drawPages(state) {
  for (const path of PAGES) await draw(`${state}-${path.split('/')[0] || 'home'}`, `/${path}`);
}

await draw('login', '/login');
await submitCredentials(page, user);
await drawPages('empty');
await seedAccount(server, user, { feeds: Number(feeds), actions: Number(actions), days: Number(days) });
await drawPages('full');
const { login } = await server.client(undefined, { agent: 'AntennaPod/3.7.0' }).ok('POST', '/login/v2');
await draw('approval', new URL(login).pathname);
await Promise.all([browser.close(), server.close()]);
