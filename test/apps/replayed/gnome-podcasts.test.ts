import { readXml } from '../../../src/formats/xml.ts';
import { listAppPasswords } from '../../../src/accounts/app-passwords.ts';
import { NEXTCLOUD, play } from '../../support/client.ts';
import { useServer } from '../../support/server.ts';
import { E1, E2, F, household, summary } from './support.ts';

const server = useServer();
const [TRADE, REVOKE] = ['/ocs/v2.php/core/getapppassword', '/ocs/v2.php/core/apppassword'];
const gnome = (user, agent = 'Gnome Podcasts - Nextcloud Sync') =>
  server.client(user, { agent, headers: { 'ocs-apirequest': 'true' } });
const passwordNames = async (user) => (await listAppPasswords(server.ctx.store.db, user.id)).map(({ name }) => name);

async function signIn(user, agent = undefined) {
  const { status, headers, bytes } = await gnome(user, agent).get(TRADE);
  expect([status, headers['cache-control'], headers['set-cookie']]).toEqual([200, 'no-store', undefined]);
  const [{ name, text }] = readXml(bytes).children.find((child) => child.name === 'data').children;
  expect(name).toBe('apppassword');
  return gnome({ ...user, password: text });
}

test("it trades the account's password for its own, syncs with that, and revokes it", async () => {
  const { user, phone } = await household(server);
  const [app, other] = [await signIn(user), await signIn(user)];
  expect(await passwordNames(user)).toEqual(['GNOME Podcasts', 'GNOME Podcasts']);
  expect((await app.ok('GET', `${NEXTCLOUD}/subscriptions`)).add).toEqual([F]);
  await app.ok('POST', `${NEXTCLOUD}/episode_action/create`, [
    play(F, E1, -1, 0, { action: 'DOWNLOAD', guid: null, started: -1, total: -1 }),
    play(F, E1, 60, 1, { action: 'PLAY', guid: null }),
  ]);
  expect(summary(await phone.actions())).toContainEqual(['play', E1, 60]);

  expect((await app.request('DELETE', REVOKE)).status).toBe(200);
  expect((await app.get(`${NEXTCLOUD}/subscriptions`)).status).toBe(401);
  expect((await other.get(`${NEXTCLOUD}/subscriptions`)).status).toBe(200);
});

test('an app password gets 403, which is no problem for the log, and no second one', async () => {
  const { user, withAppPassword } = await household(server);
  const { password } = await withAppPassword();
  expect((await gnome({ ...user, password }).get(TRADE)).status).toBe(403);
  expect((await gnome().get(TRADE, { authorization: `Bearer ${password}` })).status).toBe(403);
  await server.ctx.deferred.flush();
  expect(await server.ctx.store.db.selectFrom('problems').selectAll().where('user_id', '=', user.id).execute()).toEqual(
    [],
  );
  expect(await passwordNames(user)).toEqual(['test']);
});

test("a cookie or another site makes no password, and the account's own revokes none", async () => {
  const { user, phone, withAppPassword } = await household(server);
  await withAppPassword();
  expect((await phone.get(TRADE, { authorization: undefined })).status).toBe(401);
  expect((await gnome(user, 'Mozilla/5.0').get(TRADE, { 'sec-fetch-site': 'cross-site' })).status).toBe(403);
  expect((await gnome(user).request('DELETE', REVOKE)).status).toBe(403);
  expect(await passwordNames(user)).toEqual(['test']);
});

test("markup in a program's name stays text", async () => {
  const user = await server.addUser();
  await signIn(user, '<apppassword>a&b');
  expect(await passwordNames(user)).toEqual(['<apppassword>a&b']);
});

test('wrong passwords count together with those of other sign-ins', async () => {
  const user = await server.addUser();
  const guesser = (password) => gnome({ ...user, password });
  for (let round = 0; round < 5; round++) {
    expect((await guesser(`wrong ${round}`).get(TRADE)).status).toBe(401);
    expect((await guesser(`false ${round}`).post('/api/2/auth/U/login.json')).status).toBe(401);
  }
  expect((await gnome(user).get(TRADE)).status).toBe(429);
  expect((await guesser('wrong').request('DELETE', REVOKE)).status).toBe(429);
  expect(await passwordNames(user)).toEqual([]);
});

test('it gets winners only, and no two of them share a missing or counted guid', async () => {
  const { user, phone } = await household(server);
  await phone.upload(play(F, E1, 90, 2), play(F, E1, 30, 1), play(F, E2, 10, 3, { guid: '7' }));
  await phone.upload(play(`${F}?other`, `${E2}?other`, 20, 4, { guid: '7' }));
  const { actions } = await (await signIn(user)).ok('GET', `${NEXTCLOUD}/episode_action`);
  expect(actions.map(({ guid, position }) => [guid, position])).toEqual([
    [E1, 90],
    [E2, 10],
    [`${E2}?other`, 20],
  ]);
});

test('a removal names the feed as the app has stored it', async () => {
  const { user, phone } = await household(server);
  const app = await signIn(user);
  await phone.change(['https://feeds.example/grün.xml']);
  const { timestamp } = await app.ok('GET', `${NEXTCLOUD}/subscriptions`);
  await phone.change([], ['https://feeds.example/grün.xml']);
  const { remove } = await app.ok('GET', `${NEXTCLOUD}/subscriptions?since=${timestamp}`);
  expect(remove).toContain('https://feeds.example/gr%C3%BCn.xml');
});
