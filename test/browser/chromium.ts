import axe from 'axe-core';
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';

export const DESKTOP = { width: 1280, height: 860 };
export const PHONE = { width: 390, height: 844 };

export function findProgram(name) {
  const folders = [...process.env.PATH.split(delimiter), '/usr/sbin'];
  const path = folders.map((folder) => join(folder, name)).find(existsSync);
  if (!path) throw new Error(`Install ${name}: it is not on the PATH.`);
  return path;
}

export const launch = () =>
  chromium.launch({
    executablePath: findProgram('chromium'),
    args: ['--disable-gpu', '--disable-quic', '--disable-background-networking', '--disable-component-update'],
  });

/** A page in a browser profile of its own. `faults` gathers script errors, blocked content and requests elsewhere. */
export async function openPage(browser, url, options = {}) {
  const page = await (await browser.newContext({ viewport: DESKTOP, ...options })).newPage();
  const faults = [];
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('console', (message) => message.text().includes('Content Security Policy') && faults.push(message.text()));
  page.on('request', (request) => request.url().startsWith(url) || faults.push(`Requested ${request.url()}`));
  return { page, faults };
}

/** Clicks a button, and waits for the page that it leads to. */
export async function press(scope, name, role = 'button') {
  const button = scope.getByRole(role, { name, exact: true });
  const page = button.page();
  // Turbo shows a page without loading a document.
  await page.locator('main').evaluate((main) => main.setAttribute('data-left', ''));
  await button.click();
  await page.locator('html:not([aria-busy]) main:not([data-left])').waitFor();
  await page.waitForLoadState();
}

export async function submitCredentials(page, { name, password }, button = 'Sign in') {
  await page.getByLabel('User name').fill(name);
  await page.getByLabel('Password').fill(password);
  await press(page, button);
}

/** What axe rates as serious or critical, with every disclosure open. */
export async function seriousFindings(page) {
  await page.evaluate(axe.source);
  return page.evaluate(`(async () => {
    for (const details of document.querySelectorAll('details')) details.open = true;
    const { violations } = await axe.run({ resultTypes: ['violations'], preload: false });
    return violations
      .filter(({ impact }) => impact === 'serious' || impact === 'critical')
      .map(({ id, nodes }) => id + ': ' + nodes[0].html);
  })()`);
}
