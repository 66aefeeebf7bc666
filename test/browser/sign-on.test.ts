import { invite } from '../../src/accounts/registration.ts';
import { findUser, setDisabled } from '../../src/accounts/users.ts';
import { basic, client, NEXTCLOUD } from '../support/client.ts';
import { startWithProvider } from '../support/provider.ts';
import { launch, openPage, seriousFindings, submitCredentials } from './chromium.ts';
import { startBehindNginx } from './nginx.ts';

let browser;
beforeAll(async () => (browser = await launch()));
afterAll(() => browser.close());

describe.each([
  ['at the root', undefined, true],
  ['under a sub-path, without script', (options) => startBehindNginx({ strips: true, ...options }), false],
])('single sign-on %s', (_name, start, javaScriptEnabled) => {
  let server, url, page, faults;
  beforeAll(async () => {
    server = await startWithProvider({ start });
    url = server.publicUrl ?? server.url;
  });
  afterAll(() => server.close());
  beforeEach(async () => ({ page, faults } = await openPage(browser, url, { javaScriptEnabled })));
  afterEach(async () => {
    Object.assign(server.provider, { claims: undefined, isDown: false });
    await page.context().close();
    expect(faults.filter((fault) => !fault.startsWith(`Requested ${server.provider.url}/`))).toEqual([]);
  });

  const click = (name, role = 'button') =>
    page.getByRole(role, { name, exact: true }).filter({ visible: true }).last().click();
  const shows = (text) => page.getByText(text).first().waitFor();
  const isSignedIn = async () => (await page.request.get(`${url}/account`, { maxRedirects: 0 })).status() === 200;
  const expectAccessible = async () => javaScriptEnabled && expect(await seriousFindings(page)).toEqual([]);

  async function atProvider(subject) {
    await page.getByLabel('Subject').fill(subject);
    await click('Enter');
  }
  async function signOn(subject, from = `${url}/login`) {
    await page.goto(from);
    await click('Use single sign-on');
    await atProvider(subject);
  }

  test('a user links their account while signed in, and then enters without a password', async () => {
    const ann = await server.addUser('ann');
    await signOn('ann');
    await shows('No account here is linked');
    await page.goto(`${url}/account`);
    await submitCredentials(page, ann);
    await click('Link', 'link');
    await page.getByLabel('Your password here').fill(ann.password);
    await expectAccessible();
    await click('Link');
    await atProvider('ann');
    await shows('Linked.');

    await page.context().clearCookies();
    await signOn('ann', `${url}/account`);
    await shows('Signed in as ann');
  });

  test('an invited person joins, connects an app, and confirms a deletion without a password', async () => {
    const base = new URL(url).pathname.replace(/\/$/, '');
    const admin = await server.addUser('root', { admin: true });
    const invitation = await invite(server.ctx, admin.id, '');
    server.provider.names.s2 = 'Zoë <b>@mail.example';
    await signOn('s2', `${url}/invite/${invitation}`);
    await shows('Choose your user name');
    expect(await page.getByLabel('User name').inputValue()).toBe('Zoeb');
    await expectAccessible();
    await page.getByLabel('User name').fill('zoe');
    await click('Create account');
    await shows('Welcome, zoe');

    const app = client(url, undefined, { agent: 'AntennaPod/3.7.0' });
    const { poll, login } = await app.ok('POST', `${base}/index.php/login/v2`);
    await page.context().clearCookies();
    await signOn('s2', login);
    await click('Approve');
    await shows('See your devices');
    const granted = await fetch(poll.endpoint, { method: 'POST', body: new URLSearchParams({ token: poll.token }) });
    const authorization = basic({ name: 'zoe', password: (await granted.json()).appPassword });
    expect((await app.get(`${base}${NEXTCLOUD}/subscriptions`, { authorization })).status).toBe(200);

    await page.goto(`${url}/account`);
    await shows('Zoë <b>@mail.example');
    await page.getByText('Delete my account').click();
    await click('First confirm that it is you');
    await atProvider('s2');
    await shows('Confirmed.');
    await page.getByText('Delete my account').click();
    await click('Delete for good');
    await shows('are deleted');
    expect(await findUser(server.ctx.store.db, 'zoe')).toBeUndefined();
  });

  if (!javaScriptEnabled) return;

  async function expectRefusal(text) {
    await shows(text);
    expect(await isSignedIn()).toBe(false);
  }

  test('a wrong state is refused', async () => {
    await page.goto(`${url}/login`);
    const departure = page.waitForRequest(`${server.provider.url}/auth?*`);
    await click('Use single sign-on');
    const address = new URL((await departure).url());
    expect(address.searchParams.get('code_challenge_method')).toBe('S256');
    await shows('Subject');
    address.searchParams.set('state', 'another');
    await page.goto(address.href);
    await atProvider('ann');
    await expectRefusal('was not accepted');
    expect(server.logs.at(-1)).toMatch(/Refused a sign-on/);
    expect(JSON.parse(server.logs.at(-1)).reason).toContain('"state"');
  });

  test('an expired token is refused', async () => {
    server.provider.claims = { exp: server.ctx.now() - 600 };
    await signOn('ann');
    await expectRefusal('was not accepted');
    expect(JSON.parse(server.logs.at(-1)).reason).toContain('"exp"');
  });

  test('a refusal at the provider is said', async () => {
    await page.goto(`${url}/login`);
    await click('Use single sign-on');
    await click('Deny');
    await expectRefusal('was cancelled');
  });

  test('a disabled account is refused', async () => {
    await setDisabled(server.ctx, (await findUser(server.ctx.store.db, 'ann')).id, true);
    await signOn('ann');
    await expectRefusal('is disabled');
  });

  test('while the provider is down, the page says so and a password works', async () => {
    server.provider.isDown = true;
    server.clock.ahead += 10;
    await page.goto(`${url}/login`);
    await click('Use single sign-on');
    await expectRefusal('does not answer');
    await click('Sign in', 'link');
    await submitCredentials(page, await server.addUser());
    expect(await isSignedIn()).toBe(true);
  });
});
