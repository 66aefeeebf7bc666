import { startServer, useServer, withServer } from '../support/server.ts';
import { idsIn, setupPathOf, signedIn, visitor } from '../support/web.ts';

const PAGES = [
  '/',
  '/subscriptions',
  '/subscriptions/export',
  '/podcasts/1',
  '/history',
  '/devices',
  '/connect',
  '/account',
  '/admin',
];
const PASSWORD = 'a long password';
let skew = 0;
const server = useServer({ now: () => Math.floor(Date.now() / 1000) + skew });

async function join(url, path, username, password = PASSWORD) {
  const web = visitor(url);
  await web.get('/login');
  return web.post(path, { username, password });
}
const pathOf = (page) => new URL(page.secret).pathname;

describe('set-up', () => {
  test('only the logged link makes the first admin, and only once', () =>
    withServer({}, async (server) => {
      const path = setupPathOf(server);
      expect((await visitor(server.url).get('/')).text).toContain('no admin yet');
      expect(
        JSON.stringify(await server.ctx.store.db.selectFrom('one_time_links').selectAll().execute()),
      ).not.toContain(path.slice(7));
      expect((await join(server.url, '/setup/guess', 'eve')).status).toBe(404);
      expect((await join(server.url, path, 'ann', 'short')).text).toContain('Choose a password of at least 8');
      const page = await join(server.url, path, 'ann');
      expect(page.path).toBe('/connect');
      expect(page.html).toContain('href="/admin"');
      expect((await join(server.url, path, 'eve')).status).toBe(404);
    }));

  test('the links of two instances both work until one of them wins', () =>
    withServer({}, async (first) => {
      const second = await startServer({ env: first.databaseEnv });
      const paths = [first, second].map(setupPathOf);
      for (const path of paths) expect((await visitor(second.url).get(path)).status).toBe(200);
      const pages = await Promise.all(paths.map((path, index) => join(first.url, path, `admin${index}`)));
      await second.close();
      expect(pages.map((page) => page.status).sort()).toEqual([200, 404]);
    }));

  test('an admin added by a command ends the link, and a later start prints none', () =>
    withServer({}, async (first) => {
      await first.addUser('ann', { admin: true });
      expect((await join(first.url, setupPathOf(first), 'eve')).status).toBe(404);
      expect(await withServer({ env: first.databaseEnv }, setupPathOf)).toBeUndefined();
    }));
});

describe('signing in', () => {
  test.each(PAGES)('%s sends a stranger to /login', async (path) => {
    expect((await visitor(server.url).send('GET', path)).headers.location).toMatch(/^\/login/);
  });

  test('neither an app password nor the API’s cookie opens a page, and the page’s cookie opens no API', async () => {
    const { user, web } = await signedIn(server);
    expect((await visitor(server.url).signIn({ ...user, password: await server.addAppPassword(user) })).status).toBe(
      401,
    );
    const app = server.client(user, { cookies: true });
    await app.changes();
    expect((await app.get('/devices')).status).toBe(302);
    expect((await web.get(`/api/2/devices/${user.name}.json`)).status).toBe(401);
  });

  test('each sign-in gets a new cookie id, and signing out ends it', async () => {
    const { user, web } = await signedIn(server);
    const opens = async (id) => (await server.client().get('/account', { cookie: `earmark_session=${id}` })).status;
    const first = web.cookies.get('earmark_session');
    await web.post('/login', { username: user.name, password: user.password });
    const second = web.cookies.get('earmark_session');
    expect([await opens(first), await opens(second)]).toEqual([302, 200]);
    await web.post('/logout');
    expect(await opens(second)).toBe(302);
  });

  test('a session works on another instance, and ends after 30 idle days', async () => {
    const { web } = await signedIn(server);
    const cookie = `earmark_session=${web.cookies.get('earmark_session')}`;
    expect(
      await withServer(
        { env: server.databaseEnv },
        async (other) => (await other.client().get('/', { cookie })).status,
      ),
    ).toBe(200);
    skew += 31 * 86_400;
    expect((await web.get('/')).path).toBe('/login');
  });

  test.each([
    '//evil.example',
    'https://evil.example',
    '/\\evil.example',
    '/\t/evil.example',
    '/.//evil.example',
    'javascript:1',
  ])('next=%j stays on this site', async (next) => {
    const [{ name, password }, web] = [await server.addUser(), visitor(server.url)];
    await web.get('/login');
    expect((await web.submit('/login', { username: name, password, next })).headers.location).toBe('/');
  });

  test.each([
    ['/login', 'password'],
    ['/account/password', 'current'],
    ['/account/delete', 'current'],
  ])('guesses at %s are slowed', async (path, field) => {
    const { user, web } = await signedIn(server);
    const statuses = [];
    for (let guess = 0; guess < 11; guess++)
      statuses.push((await web.post(path, { username: user.name, [field]: `guess ${guess}` })).status);
    expect(statuses.indexOf(429)).toBe(10);
  });

  test('the cookie is HttpOnly, Secure over HTTPS, and bound to the sub-path', () =>
    withServer({ env: { BASE_URL: 'https://host.example/pod', TRUST_PROXY: 'loopback' } }, async (server) => {
      const web = visitor(server.url, { base: '/pod', headers: { 'x-forwarded-proto': 'https' } });
      const page = await web.signIn(await server.addUser());
      expect(page.headers['set-cookie'][0]).toMatch(/^earmark_session=.*Path=\/pod;.*HttpOnly; Secure; SameSite=Lax/);
      expect((await web.get('/pod/connect')).html).toContain('value="https://host.example/pod"');
      expect((await web.get('/connect')).text).not.toContain('does not use HTTPS');
    }));
});

describe('every page', () => {
  test('has a strict content policy, and each of its forms is refused without this browser’s token', async () => {
    const [{ user, web }, other] = [await signedIn(server, { admin: true }), await signedIn(server)];
    await server.client(user).change(['https://a.example/feed']);
    await server.addAppPassword(user);
    const actions = new Set(['/login', '/register']);
    for (const path of PAGES) {
      const { html, headers } = await web.get(path);
      expect(headers['content-security-policy']).toMatch(/^default-src 'none'(?!.*unsafe)/);
      for (const [, action] of html.matchAll(/(?:method="post" |form)action="([^"]+)"/g)) actions.add(action);
    }
    expect(actions.size).toBeGreaterThan(15);
    for (const action of actions) {
      for (const _csrf of ['', other.web.token])
        expect([action, (await web.submit(action, { _csrf })).status]).toEqual([action, 403]);
    }
    expect((await visitor(server.url).submit('/login', { username: user.name, password: user.password })).status).toBe(
      403,
    );
  });

  test('that is missing is HTML for a browser and JSON for a program', async () => {
    expect(await visitor(server.url).get('/nowhere')).toMatchObject({
      status: 404,
      text: expect.stringContaining('no page at this address'),
    });
    expect((await server.client().get('/nowhere')).body).toMatchObject({ status: 404, code: 'not_found' });
  });

  test('is gone with the feature, which the reply names', () =>
    withServer({ env: { DISABLED_FEATURES: 'web' } }, async (server) => {
      const app = server.client();
      for (const reply of [await app.get('/'), await app.get('/login'), await app.post('/login/v2')]) {
        expect(reply.body).toMatchObject({ status: 404, message: expect.stringContaining('"web"') });
      }
      expect(setupPathOf(server)).toBeUndefined();
    }));
});

describe('registration', () => {
  test('by invitation takes a link, which survives a taken name and makes one account', async () => {
    const { user, web } = await signedIn(server, { admin: true });
    expect((await join(server.url, '/register', 'eve')).status).toBe(403);
    const path = pathOf(await web.post('/admin/invitations'));
    expect((await join(server.url, path, user.name)).status).toBe(409);
    const pages = await Promise.all(['bea', 'cal'].map((name) => join(server.url, path, name)));
    expect(pages.map((page) => page.status).sort()).toEqual([200, 404]);
  });

  test('an invitation can be withdrawn, runs out, and is no set-up or reset link', async () => {
    const { web } = await signedIn(server, { admin: true });
    const [kept, page] = [pathOf(await web.post('/admin/invitations')), await web.post('/admin/invitations')];
    await web.post(`/admin/invitations/${idsIn(page, 'invitations').at(-1)}/withdraw`);
    const statusOf = async (path) => (await visitor(server.url).get(path)).status;
    expect([
      await statusOf(kept),
      await statusOf(pathOf(page)),
      await statusOf(kept.replace('invite', 'reset')),
    ]).toEqual([200, 404, 404]);
    skew += 8 * 86_400;
    expect(await statusOf(kept)).toBe(404);
  });

  test('when closed, allows no invitation', () =>
    withServer({ env: { REGISTRATION: 'closed' } }, async (server) => {
      const { web } = await signedIn(server, { admin: true });
      expect([(await web.post('/admin/invitations')).status, (await web.get('/register')).status]).toEqual([403, 403]);
    }));

  test('when open, makes ordinary accounts and slows a flood', () =>
    withServer({ env: { REGISTRATION: 'open' }, now: () => 1_800_000_000 }, async (server) => {
      expect((await join(server.url, '/register', 'first')).html).not.toContain('href="/admin"');
      for (let count = 0; count < 4; count++)
        expect((await join(server.url, '/register', 'not a name')).status).toBe(400);
      expect((await join(server.url, '/register', 'sixth')).status).toBe(429);
    }));
});

test('a reset link sets a password once, and ends the old sign-ins and the earlier link', async () => {
  const [admin, { user, web }] = [await signedIn(server, { admin: true }), await signedIn(server)];
  const issue = async () => pathOf(await admin.web.post(`/admin/users/${user.id}/reset`));
  const [earlier, path] = [await issue(), await issue()];
  expect((await join(server.url, earlier, '')).status).toBe(404);
  expect((await join(server.url, path, '')).text).toContain('Your password is changed');
  expect((await join(server.url, path, '', 'another password')).status).toBe(404);
  expect((await web.get('/')).path).toBe('/login');
  expect((await web.signIn({ ...user, password: PASSWORD })).path).toBe('/');
});
