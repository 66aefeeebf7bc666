import { NEXTCLOUD, play } from '../../support/client.ts';
import { useServer } from '../../support/server.ts';
import { cookieClient, E1, F, G, household, summary } from './support.ts';

// Apps that need no dialect.

const server = useServer();

test('Garmin Podcasts works in Nextcloud mode, and in gpodder mode with a device that exists', async () => {
  const { user, phone } = await household(server);
  const watch = server.client(user, { agent: 'Mozilla/5.0' });
  await watch.ok('POST', `/${NEXTCLOUD}/subscription_change/create`, { add: [G], remove: [] });
  expect((await watch.ok('GET', `${NEXTCLOUD}/subscriptions?since=0`)).add).toEqual([F, G]);
  expect(await phone.list()).toEqual([F, G]);

  await watch.ok('POST', '/api/2/auth/U/login.json');
  expect((await watch.get('/subscriptions/U/watch.json')).status).toBe(404);
  expect(await watch.ok('GET', '/subscriptions/U/phone.json')).toEqual([F, G]);
});

test('litepop reads its whole list and 90 days of actions, and dates its own in Unix seconds', async () => {
  const { user, phone } = await household(server);
  const app = server.client(user, { agent: 'litepop/1.0', device: 'litepop', cookies: true });
  await app.ok('POST', '/api/2/auth/U/login.json');
  await app.ok('POST', '/api/2/devices/U/litepop.json', { caption: 'litepop', type: 'desktop' });
  expect(await app.list()).toEqual([F]);
  await phone.upload(play(F, E1, 30));
  expect(summary(await app.actions(server.ctx.now() - 90 * 86_400))).toEqual([['play', E1, 30]]);
  await app.upload(play(F, E1, 60, 0, { device: 'litepop', timestamp: server.ctx.now() }));
  expect(summary(await phone.actions())).toEqual([['play', E1, 60]]);
});

test('podliner registers with PUT, and uploads plays', async () => {
  const { user, phone } = await household(server);
  const app = server.client(user, { agent: '', device: 'podliner' });
  await app.ok('PUT', '/api/2/devices/U/podliner.json', { caption: 'Podliner', type: 'desktop' });
  expect((await app.changes()).add).toEqual([F]);
  await app.upload(play(F, E1, 60));
  expect(summary(await phone.actions())).toEqual([['play', E1, 60]]);
});

test('the Kodi add-on reads OPML by cookie, and writes Basic in URL-safe base64', async () => {
  const user = await server.addUser('kodi', { password: 'a ~~~ and ??? b' });
  const authorization = `Basic ${Buffer.from(`${user.name}:${user.password}`).toString('base64url')}`;
  expect(authorization).toMatch(/[_-]/);
  const options = { agent: 'Mozilla/5.0', headers: { authorization } };
  await server.client(user, options).ok('POST', `${NEXTCLOUD}/subscription_change/create`, { add: [F], remove: [] });
  expect((await (await cookieClient(server, user, options)).get('/subscriptions/U.opml')).text).toContain(F);
});

test("Nextcloud's routes answer without /index.php, for the same device", async () => {
  const { user, phone } = await household(server);
  const app = server.client(user);
  await app.ok('POST', '/apps/gpoddersync/subscription_change/create', { add: [G] });
  await app.ok('POST', '/apps/gpoddersync/episode_action/create', [play(F, E1, 60)]);
  expect((await app.ok('GET', '/apps/gpoddersync/subscriptions')).add).toEqual([F, G]);
  for (const root of ['/apps/gpoddersync', NEXTCLOUD]) {
    expect(summary(await app.ok('GET', `${root}/episode_action`))).toEqual([['play', E1, 60]]);
  }
  expect(await phone.ok('GET', '/api/2/devices/U.json')).toHaveLength(2);
});

test.each(['Jürgen-PC', 'Ju\u0308rgen', 'ноутбук', '電話.2', 'फ़ोन'])('%s is a device id', async (id) => {
  const { user } = await household(server);
  const app = server.client(user, { device: encodeURIComponent(id) });
  expect((await app.changes()).add).toEqual([F]);
  await app.upload(play(F, E1, 60, 0, { device: id }));
  expect((await app.actions(0, `&device=${encodeURIComponent(id)}`)).actions).toMatchObject([{ device: id }]);
  expect((await app.get(`/subscriptions/U/${encodeURIComponent(id)}.opml`)).text).toContain(id);
});

test.each(['a b', 'a/b', '<a>', 'a\u202eb', 'a\n', '📱'])('%j is no device id', async (id) => {
  const app = server.client(await server.addUser());
  expect((await app.get(`/api/2/subscriptions/U/${encodeURIComponent(id)}.json`)).status).toBe(400);
});
