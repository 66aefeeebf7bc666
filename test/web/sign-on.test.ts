import { listUsers, setDisabled } from '../../src/accounts/users.ts';
import { checkSignOn } from '../../src/cli/doctor/sign-on.ts';
import { parseConfig } from '../../src/config.ts';
import { startWithProvider } from '../support/provider.ts';
import { withServer } from '../support/server.ts';
import { signedIn, visitor } from '../support/web.ts';

let server;
const start = async (env = {}) => void (server = await startWithProvider({ env }));
afterEach(async () => void (server = await server?.close()));

const names = async () => (await listUsers(server.ctx.store.db)).map(({ name }) => name);
const isSignedIn = async (web) => (await web.send('GET', '/account')).status === 200;

/** Signs in at the provider that a reply leads to, and returns the path that it sends the browser back to. */
async function atProvider(departure, subject) {
  const there = visitor(server.provider.url);
  let url = new URL(departure.headers.refresh.replace('0; url=', ''));
  while (url.origin === server.provider.url) {
    const path = url.pathname + url.search;
    const reply = await (path.startsWith('/interaction/') ? there.submit(path, { subject }) : there.send('GET', path));
    url = new URL(reply.headers.location, url);
  }
  return url.pathname + url.search;
}

async function signOn(subject, fields = {}, web = visitor(server.url)) {
  await web.get('/login');
  return { web, page: await web.get(await atProvider(await web.submit('/sign-on', fields), subject)) };
}

async function newcomer(subject) {
  const { web } = await signOn(subject);
  await web.post('/sign-on/join', { username: subject });
  return web;
}

const link = async ({ web, user }, subject) =>
  web.get(await atProvider(await web.submit('/sign-on/link', { current: user.password }), subject));
const confirm = async (web, subject) => web.get(await atProvider(await web.submit('/sign-on/confirm'), subject));

test('it is off until it is set up', () =>
  withServer({}, async (off) => {
    expect((await off.client().ok('GET', '/service-info')).capabilities['single-sign-on'].supported).toBe(false);
    expect((await visitor(off.url).get('/login')).text).not.toContain('sign-on');
    expect((await visitor(off.url).get('/sign-on/callback')).status).toBe(404);
  }));

test.each([
  [{ OIDC_ISSUER: 'https://id.example' }, /go together/],
  [{ OIDC_CLIENT_SECRET: 'secret' }, /go together/],
  [{ OIDC_ISSUER: 'http://id.example', OIDC_CLIENT_ID: 'x' }, /OIDC_ISSUER must .*https/],
  [{ OIDC_ISSUER: 'id.example', OIDC_CLIENT_ID: 'x' }, /OIDC_ISSUER must .*https/],
  [{ OIDC_ISSUER: 'https://id.example/.well-known/openid-configuration', OIDC_CLIENT_ID: 'x' }, /OIDC_ISSUER must/],
])('the settings %j are refused', (env, message) => expect(() => parseConfig(env)).toThrow(message));

test('an identity is its issuer and subject, never a name that matches', async () => {
  await start({ REGISTRATION: 'open' });
  await server.addUser('ann');
  server.provider.names.stranger = 'ann';
  const { web, page } = await signOn('stranger');
  expect([page.path, await isSignedIn(web)]).toEqual(['/sign-on/join', false]);
  expect((await web.post('/sign-on/join', { username: 'ANN' })).status).toBe(409);
  await web.post('/sign-on/join', { username: 'other' });

  server.provider.names.stranger = 'renamed';
  expect((await signOn('stranger', { next: '/account' })).page.text).toContain('Signed in as other');
  await server.ctx.store.write((tx) =>
    tx.updateTable('sign_on_identities').set({ issuer: 'https://former.example' }).execute(),
  );
  expect((await signOn('stranger')).page.path).toBe('/sign-on/join');
});

test.each(['closed', 'invite'])(
  'with REGISTRATION=%s a stranger gets no account, and a user can link theirs',
  async (REGISTRATION) => {
    await start({ REGISTRATION });
    const { web, page } = await signOn('s1');
    expect([page.status, (await web.post('/sign-on/join', { username: 'x' })).status, await names()]).toEqual([
      403,
      400,
      [],
    ]);

    const [ann, bob] = [await signedIn(server), await signedIn(server)];
    expect((await ann.web.post('/sign-on/link', { current: 'wrong' })).status).toBe(400);
    expect((await link(ann, 's1')).text).toContain('Linked.');
    expect([(await link(bob, 's1')).status, (await link(ann, 's2')).status]).toEqual([409, 409]);
    expect((await signOn('s1', { next: '/account' })).page.text).toContain(`Signed in as ${ann.user.name}`);
    await ann.web.post('/sign-on/unlink', { current: ann.user.password });
    expect((await signOn('s1')).page.status).toBe(403);
  },
);

test('an invitation makes one account', async () => {
  await start();
  const admin = await signedIn(server, { admin: true });
  const invitation = (await admin.web.post('/admin/invitations')).secret.split('/').at(-1);
  const [first, second] = [await signOn('s1', { invitation }), await signOn('s2', { invitation })];
  expect((await first.web.post('/sign-on/join', { username: 'first' })).path).toBe('/connect');
  expect((await second.web.post('/sign-on/join', { username: 'second' })).status).toBe(404);
  expect(await names()).toEqual(['first', admin.user.name]);
});

test('an answer counts once, in the browser and session that asked, for a quarter of an hour', async () => {
  await start({ REGISTRATION: 'open' });
  const [ann, bob] = [await signedIn(server), await signedIn(server)];
  const ask = async ({ web, user }) => atProvider(await web.submit('/sign-on/link', { current: user.password }), 's1');
  const back = await ask(ann);
  const cookie = ann.web.cookies.get('earmark_sign_on');
  await ask(bob);
  expect((await bob.web.get(back)).status).toBe(400);
  bob.web.cookies.set('earmark_sign_on', cookie);
  expect((await bob.web.get(back)).status).toBe(400);
  server.clock.ahead = 901;
  expect((await ann.web.get(back)).status).toBe(400);
  server.clock.ahead = 0;
  expect((await ann.web.get(back)).text).toContain('Linked.');
  ann.web.cookies.set('earmark_sign_on', cookie);
  expect((await ann.web.get(back)).status).toBe(400);
});

test('a token for another client, request or issuer is refused, as is a disabled account', async () => {
  await start({ REGISTRATION: 'open' });
  await newcomer('ann');
  for (const claims of [{ aud: 'other' }, { nonce: 'other' }, { iss: 'https://other.example' }, { sub: 'a\0' }]) {
    server.provider.claims = claims;
    const { web, page } = await signOn('ann');
    expect([claims, page.status, await isSignedIn(web)]).toEqual([claims, 400, false]);
  }
  expect(server.logs.join()).not.toMatch(/eyJ|odd\+signs/);
  server.provider.claims = undefined;
  await setDisabled(server.ctx, (await listUsers(server.ctx.store.db))[0].id, true);
  expect((await signOn('ann')).page.status).toBe(403);
});

test('without a password, only a new sign-in as the same person confirms, and not for long', async () => {
  await start({ REGISTRATION: 'open' });
  const web = await newcomer('ann');
  for (const password of ['', 'none$'])
    expect((await server.client({ name: 'ann', password }).get('/api/2/devices/U.json')).status).toBe(401);
  const remove = async () => (await web.post('/account/delete')).status;
  expect(await remove()).toBe(403);
  expect([(await confirm(web, 'bob')).status, await remove()]).toEqual([403, 403]);
  server.provider.claims = { auth_time: server.ctx.now() - 3600 };
  expect([(await confirm(web, 'ann')).status, await remove()]).toEqual([400, 403]);
  server.provider.claims = undefined;
  await confirm(web, 'ann');
  expect((await web.post('/sign-on/unlink')).status).toBe(409);
  server.clock.ahead = 301;
  expect(await remove()).toBe(403);

  await confirm(web, 'ann');
  await web.post('/account/password', { password: 'a new password' });
  expect(await remove()).toBe(400);
  await web.post('/account/delete', { current: 'a new password' });
  expect([await names(), (await signOn('ann')).page.path]).toEqual([[], '/sign-on/join']);
});

test('while the provider is down, sync and passwords work, and it is used again once it is back', async () => {
  await start({ REGISTRATION: 'open' });
  server.provider.isDown = true;
  const { user, web } = await signedIn(server);
  await server.client(user).change(['https://feeds.example/f.xml']);
  expect([await isSignedIn(web), server.provider.calls]).toEqual([true, 0]);
  expect(await web.post('/sign-on')).toMatchObject({ status: 503, text: expect.stringContaining('with a password') });
  expect((await checkSignOn(server.ctx.config)).level).toBe('warning');

  server.provider.isDown = false;
  server.clock.ahead = 10;
  expect((await signOn('s1')).page.path).toBe('/sign-on/join');
  expect((await checkSignOn(server.ctx.config)).level).toBe('ok');
});
