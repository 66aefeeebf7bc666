import { revokeAppPassword, listAppPasswords } from '../../src/accounts/app-passwords.ts';
import { hashPassword } from '../../src/accounts/passwords.ts';
import { networkOf } from '../../src/accounts/throttle.ts';
import { replacePassword, setDisabled } from '../../src/accounts/users.ts';
import { basic, NEXTCLOUD } from '../support/client.ts';
import { useServer, withServer } from '../support/server.ts';
import { visitor } from '../support/web.ts';

let now = 1_780_000_000;
const server = useServer({ now: () => now, env: { TRUST_PROXY: 'loopback' } });
let user, app;
beforeEach(async () => {
  user = await server.addUser();
  app = server.client(user);
});

const DEVICES = '/api/2/devices/U.json';
const cookieOf = (reply) => reply.headers['set-cookie']?.[0].split(';')[0];
const signIn = async (as = user) => cookieOf(await server.client(as).post('/api/2/auth/U/login.json'));
const byCookie = (cookie, headers = {}) =>
  server.client(user, { headers: { cookie, authorization: undefined, ...headers } });
const statusOf = async (client) => (await client.get(DEVICES)).status;

describe('Basic', () => {
  test('a mislabelled body gets a challenge, and then a cookie', async () => {
    const form = { 'content-type': 'application/x-www-form-urlencoded' };
    const refused = await app.put('/subscriptions/U/phone.json', '[]', { ...form, authorization: undefined });
    expect(refused.body).toEqual({ status: 401, code: 'unauthorized', message: expect.any(String) });
    expect(refused.headers['www-authenticate']).toMatch(/^Basic realm=".+"/);
    const accepted = await app.put('/subscriptions/U/phone.json', '[]', form);
    expect(accepted.status).toBe(200);
    expect(accepted.headers['set-cookie'][0]).toMatch(
      /^sessionid=[^;]+; Max-Age=\d{8}; Path=\/; HttpOnly; SameSite=Lax$/,
    );
  });

  test.each(['utf8', 'latin1'])(
    'a password with colons and accents is read in %s, and names ignore case',
    async (encoding) => {
      const { name, password } = await server.addUser(`Zoe-${encoding}`, { password: 'é:pass:word' });
      const authorization = `basic ${Buffer.from(`${name.toUpperCase()}:${password}`, encoding).toString('base64')}`;
      expect((await app.get(`/api/2/devices/${name.toLowerCase()}.json`, { authorization })).status).toBe(200);
    },
  );

  test('it decides when a cookie is sent too', async () => {
    const other = await server.addUser();
    expect((await app.get(DEVICES, { cookie: await signIn(other) })).status).toBe(200);
    const wrong = basic({ ...user, password: 'wrong' });
    expect((await app.get(DEVICES, { cookie: await signIn(), authorization: wrong })).status).toBe(401);
  });

  test("an app password works with its owner's name or as a bearer token, and the account's own is no token", async () => {
    const password = await server.addAppPassword(user);
    expect(await statusOf(server.client({ ...user, password }))).toBe(200);
    expect(await statusOf(server.client({ ...(await server.addUser()), password }))).toBe(401);
    const asBearer = (token) => app.get(`${NEXTCLOUD}/subscriptions`, { authorization: `Bearer ${token}` });
    expect([(await asBearer(password)).status, (await asBearer(user.password)).status]).toEqual([200, 401]);
  });
});

describe('the cookie', () => {
  test('signs in alone, and is not set again', async () => {
    const reply = await byCookie(await signIn()).get(DEVICES);
    expect([reply.status, cookieOf(reply)]).toEqual([200, undefined]);
  });

  test('is replaced when it has expired and Basic is good', async () => {
    const stale = await signIn();
    now += 366 * 86_400;
    expect(await statusOf(byCookie(stale))).toBe(401);
    const fresh = cookieOf(await app.get(DEVICES, { cookie: stale }));
    expect(await statusOf(byCookie(fresh))).toBe(200);
  });

  test('cannot be altered to name another user', async () => {
    const theirs = await server.addUser();
    expect(await statusOf(byCookie((await signIn(theirs)).replace(`.${theirs.id}.`, `.${user.id}.`)))).toBe(401);
  });

  test('costs no row until it comes back', async () => {
    const rows = async () => {
      await server.ctx.deferred.flush();
      return server.ctx.store.db.selectFrom('api_sessions').select('id').where('user_id', '=', user.id).execute();
    };
    for (let n = 0; n < 5; n++) await app.changes();
    expect(await rows()).toHaveLength(0);
    await byCookie(await signIn()).get(DEVICES);
    expect(await rows()).toHaveLength(1);
  });

  test('ends at logout, which also succeeds without one', async () => {
    const client = byCookie(await signIn());
    expect((await client.post('/api/2/auth/U/login.json')).status).toBe(200);
    expect((await client.post('/api/2/auth/U/logout.json')).status).toBe(200);
    await server.ctx.deferred.flush();
    expect((await client.post('/api/2/auth/U/login.json')).status).toBe(401);
    expect((await byCookie(undefined).post('/api/2/auth/U/logout.json')).status).toBe(200);
  });

  test('of another user is 400 at login and logout, and 401 elsewhere', async () => {
    const client = byCookie(await signIn(await server.addUser()));
    expect((await client.post('/api/2/auth/U/login.json')).status).toBe(400);
    expect((await client.post('/api/2/auth/U/logout.json')).status).toBe(400);
    expect(await statusOf(client)).toBe(401);
  });

  test('ends with the app password that made it, and only that one does', async () => {
    const [own, made] = [await signIn(), await signIn({ ...user, password: await server.addAppPassword(user) })];
    expect(await statusOf(byCookie(made))).toBe(200);
    const [{ id }] = await listAppPasswords(server.ctx.store.db, user.id);
    await revokeAppPassword(server.ctx, user.id, id);
    expect([await statusOf(byCookie(own)), await statusOf(byCookie(made))]).toEqual([200, 401]);
  });

  test('ends for good when the account is disabled', async () => {
    const withAppPassword = { ...user, password: await server.addAppPassword(user) };
    const clients = [
      app,
      server.client(withAppPassword),
      byCookie(await signIn()),
      byCookie(await signIn(withAppPassword)),
    ];
    await setDisabled(server.ctx, user.id, true);
    expect(await Promise.all(clients.map(statusOf))).toEqual([401, 401, 401, 401]);
    await setDisabled(server.ctx, user.id, false);
    expect(await Promise.all(clients.map(statusOf))).toEqual([200, 200, 401, 401]);
  });
});

describe('other sites', () => {
  const browser = { 'user-agent': 'Mozilla/5.0', origin: 'https://evil.example', 'sec-fetch-site': 'cross-site' };
  const write = async (client, headers) => (await client.post('/api/2/devices/U/x.json', {}, headers)).status;

  test('cannot write with the cookie, or with a password that the browser adds', async () => {
    expect(await write(byCookie(await signIn()), { origin: browser.origin, 'content-type': 'application/json' })).toBe(
      403,
    );
    expect(await write(app, { ...browser, 'content-type': 'text/plain' })).toBe(403);
    expect((await app.get('/api/2/subscriptions/U/x.json', { ...browser, 'sec-fetch-mode': 'navigate' })).status).toBe(
      403,
    );
    expect(await app.ok('GET', DEVICES)).toEqual([]);
  });

  test('can write with a password that they hold, as can Cardo', async () => {
    expect(await write(app, { ...browser, 'content-type': 'application/json' })).toBe(200);
    expect(await write(app, { 'user-agent': 'tauri-plugin-http/2.5.7', origin: 'tauri://localhost' })).toBe(200);
  });

  test('can read with a password over plain HTTP, where browsers send no Sec-Fetch-*, but not with the cookie', async () => {
    const plain = { 'user-agent': browser['user-agent'], origin: browser.origin };
    await app.change([]);
    const cookieOnly = byCookie(await signIn());
    expect((await app.get(`${NEXTCLOUD}/subscriptions`, plain)).status).toBe(200);
    for (const path of ['/api/2/subscriptions/U/phone.json', '/subscriptions/U/phone.json']) {
      const reply = await app.get(path, plain);
      expect([reply.status, reply.headers['access-control-allow-origin']]).toEqual([200, '*']);
      expect((await cookieOnly.get(path, plain)).status).toBe(403);
    }
  });

  test.each([
    [undefined, 403],
    ['cross-site', 403],
    ['same-origin', 200],
  ])('signed-in JSONP with Sec-Fetch-Site %s is %i', async (site, status) => {
    const headers = { 'user-agent': 'Mozilla/5.0', 'sec-fetch-site': site };
    expect((await app.get('/subscriptions/U.jsonp?jsonp=f', headers)).status).toBe(status);
  });
});

describe('guessing', () => {
  const from = (address, password, agent = undefined) =>
    server.client({ ...user, password }, { agent, headers: { 'x-forwarded-for': address } });

  test('is slowed, even in a burst, without locking out apps that are signed in', async () => {
    const signedIn = from('192.0.2.1', user.password, 'Kasts/1');
    const cookie = cookieOf(await signedIn.get(DEVICES));
    const statuses = await Promise.all(Array.from({ length: 15 }, (_, n) => statusOf(from('192.0.2.1', `guess ${n}`))));
    expect(statuses.sort()).toEqual([...Array(10).fill(401), ...Array(5).fill(429)]);

    const lucky = await from('192.0.2.1', user.password).get(DEVICES);
    expect([lucky.status, lucky.headers['retry-after']]).toEqual([429, '5']);
    const others = [
      signedIn,
      byCookie(cookie),
      from('192.0.2.1', await server.addAppPassword(user)),
      from('192.0.2.2', user.password),
    ];
    expect(await Promise.all(others.map(statusOf))).toEqual([200, 200, 200, 200]);
    now += 5;
    expect(await statusOf(from('192.0.2.1', user.password))).toBe(200);
  });

  test('from many addresses is slowed for the account', async () => {
    for (let n = 0; n < 100; n++) expect(await statusOf(from(`198.51.100.${n}`, 'guess'))).toBe(401);
    expect(await statusOf(from('198.51.100.200', 'guess'))).toBe(429);
  });

  test('70 names at once from one address get 50 tries', async () => {
    const guess = (_, n) =>
      statusOf(
        server.client({ name: `name${n}`, password: 'guess' }, { headers: { 'x-forwarded-for': '192.0.2.70' } }),
      );
    const statuses = await Promise.all(Array.from({ length: 70 }, guess));
    expect(statuses.sort()).toEqual([...Array(50).fill(401), ...Array(20).fill(429)]);
  });

  test('an IPv6 network counts as one address', () => {
    expect(networkOf('2001:db8:1:2::1')).toBe(networkOf('2001:db8:1:2:ffff::9'));
    expect(networkOf('2001:db8:1:3::1')).not.toBe(networkOf('2001:db8:1:2::1'));
    expect(networkOf('::ffff:192.0.2.1')).toBe('192.0.2.1');
  });
});

describe('a phone that retries', () => {
  async function retry(phone, times) {
    const statuses = [];
    while (statuses.length < times) statuses.push(await statusOf(phone));
    return statuses;
  }

  test('a revoked app password is slowed, and its owner signs in on the web', async () => {
    const phone = server.client({ ...user, password: await server.addAppPassword(user) });
    const [{ id }] = await listAppPasswords(server.ctx.store.db, user.id);
    await revokeAppPassword(server.ctx, user.id, id);
    expect(await retry(phone, 11)).toEqual([...Array(10).fill(401), 429]);
    expect(await visitor(server.url).signIn(user)).toMatchObject({ status: 200, path: '/' });
  });

  test('an old password for days holds up no app at its address, not even after a restart', async () => {
    const old = { ...user, password: 'the old password' };
    const phone = server.client(old);
    for (let n = 0; n < 110; n++, now += 1800) expect(await statusOf(phone)).toBe(401);
    now -= 1800;
    await withServer({ env: server.databaseEnv, now: () => now }, async (restarted) => {
      expect(await retry(restarted.client(old), 2)).toEqual([401, 429]);
      expect(await statusOf(restarted.client(user))).toBe(200);
    });
  });

  test("a password is let in once it has become the account's", async () => {
    const phone = server.client({ ...user, password: 'the next password' });
    expect(await retry(phone, 11)).toContain(429);
    const hash = await hashPassword('the next password');
    await server.ctx.store.write((tx) => replacePassword(tx, user.id, hash));
    expect(await statusOf(phone)).toBe(200);
  });
});
