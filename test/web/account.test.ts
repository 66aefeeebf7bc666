import { play } from '../support/client.ts';
import { useServer, withServer } from '../support/server.ts';
import { idsIn, signedIn, undo, visitor } from '../support/web.ts';

const server = useServer();
const FEED = 'https://a.example/feed';
const syncStatus = async (user) => (await server.client(user).get('/api/2/devices/U.json')).status;

test('an app password is shown once, stored hashed, and works until its owner revokes it', async () => {
  const [{ user, web }, other] = [await signedIn(server), await signedIn(server)];
  const page = await web.post('/account/app-passwords', { name: 'Phone' });
  const app = { ...user, password: page.secret };
  expect((await web.get('/account')).html).not.toContain(page.secret);
  expect(JSON.stringify(await server.ctx.store.db.selectFrom('app_passwords').selectAll().execute())).not.toContain(
    page.secret,
  );
  const revoke = `/account/app-passwords/${idsIn(page, 'app-passwords')[0]}/revoke`;
  await other.web.post(revoke);
  expect(await syncStatus(app)).toBe(200);
  await web.post(revoke);
  expect(await syncStatus(app)).toBe(401);
  expect((await web.post('/connect', { name: ' ' })).status).toBe(400);
  expect(await syncStatus({ ...user, password: (await web.post('/connect', { name: 'Tablet' })).secret })).toBe(200);
});

test.each([
  ['/connect', 'app_passwords'],
  ['/account/app-passwords', 'app_passwords'],
  ['/admin/invitations', 'one_time_links'],
])('reloading the page after %s makes no second secret, and no other browser gets the first', async (path, table) => {
  const [{ user, web }, other] = [await signedIn(server, { admin: true }), await signedIn(server, { admin: true })];
  const reply = await web.submit(path, { name: 'Phone' });
  expect(reply.status).toBe(303);
  other.web.cookies.set('earmark_secret', web.cookies.get('earmark_secret'));
  expect((await other.web.follow(reply)).secret).toBeUndefined();
  expect((await web.follow(reply)).secret).toMatch(/.{25}/);
  expect((await web.follow(reply)).secret).toBeUndefined();
  const rows = server.ctx.store.db.selectFrom(table).select('id').where('user_id', '=', user.id);
  expect(await rows.execute()).toHaveLength(1);
});

test('a new password needs the old one, and signs out every other browser', async () => {
  const { user, web } = await signedIn(server);
  const elsewhere = visitor(server.url);
  await elsewhere.signIn(user);
  const password = 'the new password';
  expect((await web.post('/account/password', { current: 'wrong', password })).status).toBe(400);
  expect((await web.post('/account/password', { current: user.password, password })).text).toContain('is changed');
  expect((await elsewhere.get('/')).path).toBe('/login');
  expect([await syncStatus(user), await syncStatus({ ...user, password })]).toEqual([401, 200]);
});

test('the sign-ins of browsers and apps are listed, and can be ended', async () => {
  const { user, web } = await signedIn(server);
  const [elsewhere, app] = [visitor(server.url), server.client(user, { agent: 'AntennaPod/3', cookies: true })];
  await elsewhere.signIn(user);
  await app.changes();
  const byCookie = async () => (await app.get('/api/2/devices/U.json', { authorization: undefined })).status;
  expect(await byCookie()).toBe(200);
  const page = await web.get('/account');
  expect(page.text).toMatch(/Firefox on Linux.*AntennaPod With your account/);
  await web.post(`/account/browsers/${idsIn(page, 'browsers')[0]}/end`);
  await web.post('/account/apps/end', { session: /name="session" value="([^"]+)"/.exec(page.html)[1] });
  expect([(await elsewhere.get('/')).path, await byCookie(), (await web.get('/')).path]).toEqual(['/login', 401, '/']);
});

test('deleting the account takes the password, and leaves no row of it', async () => {
  const [{ user, web }, neighbour] = [await signedIn(server), server.client(await server.addUser())];
  const plays = Array.from({ length: 1_200 }, (_, index) => play(FEED, `${FEED}/${index}`, 5));
  for (const app of [server.client(user), neighbour]) await Promise.all([app.change([FEED]), app.upload(...plays)]);
  expect((await web.post('/account/delete', { current: 'wrong' })).status).toBe(400);
  expect((await web.post('/account/delete', { current: user.password })).text).toContain('are deleted');
  const { db } = server.ctx.store;
  for (const { name, columns } of await db.introspection.getTables()) {
    if (!columns.some((column) => column.name === 'user_id')) continue;
    expect([name, await db.selectFrom(name).selectAll().where('user_id', '=', user.id).execute()]).toEqual([name, []]);
  }
  expect((await neighbour.actions()).actions).toHaveLength(1_200);
});

describe('the admin page', () => {
  test('is closed to other users', async () => {
    const { user, web } = await signedIn(server);
    const replies = [
      await web.get('/admin'),
      await web.post(`/admin/users/${user.id}/promote`),
      await web.post('/admin/invitations'),
    ];
    expect(replies.map((reply) => reply.status)).toEqual([403, 403, 403]);
  });

  test('adds, disables, enables and deletes a user', async () => {
    const { web } = await signedIn(server, { admin: true });
    const user = { name: 'aaron', password: 'a long password' };
    const [id] = idsIn(await web.post('/admin/users', { username: user.name, password: user.password }), 'users');
    const theirs = visitor(server.url);
    await theirs.signIn(user);
    const statuses = [await syncStatus(user)];
    for (const action of ['disable', 'enable', 'delete']) {
      await web.post(`/admin/users/${id}/${action}`);
      statuses.push(await syncStatus(user));
      expect((await theirs.get('/')).path).toBe('/login');
    }
    expect(statuses).toEqual([200, 401, 200, 401]);
  });

  test.each([
    ['disable', false],
    ['promote', false],
    ['demote', true],
  ])('offers Undo after "%s"', async (action, admin) => {
    const [{ web }, { id }] = [await signedIn(server, { admin: true }), await server.addUser(undefined, { admin })];
    const state = () =>
      server.ctx.store.db.selectFrom('users').select(['admin', 'disabled']).where('id', '=', id).execute();
    const before = await state();
    const page = await web.post(`/admin/users/${id}/${action}`);
    expect(await state()).not.toEqual(before);
    await undo(web, page);
    expect(await state()).toEqual(before);
  });

  test('shows the users a page at a time, and finds one by the start of their name', () =>
    withServer({}, async (own) => {
      const { web } = await signedIn(own, { admin: true });
      for (let n = 0; n < 60; n++) await own.addUser(`Guest_${n}`);
      const shown = async (query) => idsIn(await web.get(`/admin?${query}`), 'users').length;
      expect((await web.get('/admin')).text).toContain('Accounts 61');
      const queries = ['', 'page=2', 'q=GUEST_5', 'q=guest&page=2', 'q=_', 'q=%25', 'q=%00'];
      expect(await Promise.all(queries.map(shown))).toEqual([50, 11, 11, 10, 0, 0, 0]);
    }));

  test('shows features, version and size, and keeps the last admin', () =>
    withServer({ env: { DISABLED_FEATURES: 'favorites' } }, async (server) => {
      const { user, web } = await signedIn(server, { admin: true });
      expect((await web.get('/admin')).text).toMatch(
        /Version \d+\.\d+\.\d+ \w+ database [\d.]+ MB.*favorites: off.*web: on/,
      );
      const own = ['disable', 'demote', 'delete'].map((action) => `/admin/users/${user.id}/${action}`);
      for (const path of [...own, '/account/delete']) {
        expect(await web.post(path, { current: user.password })).toMatchObject({
          status: 409,
          text: expect.stringContaining('is the last admin'),
        });
      }
      await web.post(`/admin/users/${(await server.addUser()).id}/promote`);
      expect((await web.post(own[2])).path).toBe('/login');
    }));
});
