import { NEXTCLOUD, play } from '../support/client.ts';
import { useServer } from '../support/server.ts';
import { idsIn, signedIn } from '../support/web.ts';

let skew = 0;
const server = useServer({ now: () => Math.floor(Date.now() / 1000) + skew });
const [A, B] = ['https://a.example/feed', 'https://b.example/feed'];

async function withPhone() {
  const { user, web } = await signedIn(server);
  const phone = server.client(user, { agent: 'AntennaPod/3', cookies: true });
  const sync = async () => [await phone.changes(), await phone.actions()];
  await sync();
  const path = `/devices/${idsIn(await web.get('/devices'), 'devices')[0]}`;
  return { user, web, phone, sync, path, shown: async () => (await web.get('/devices')).text };
}

test('a device is renamed, unlinked, linked and deleted, by its owner only', async () => {
  const { web, phone, path } = await withPhone();
  expect((await (await signedIn(server)).web.post(`${path}/delete`)).status).toBe(404);
  await web.post(`${path}/rename`, { caption: 'Pocket', type: 'mobile' });
  expect(await phone.ok('GET', '/api/2/devices/U.json')).toMatchObject([{ caption: 'Pocket', type: 'mobile' }]);
  expect((await web.post(`${path}/unlink`)).text).toContain('Not linked');
  await web.post('/subscriptions', { url: A });
  expect(await phone.list()).toEqual([]);
  await web.post(`${path}/link`);
  expect(await phone.list()).toEqual([A]);
  expect((await web.post(`${path}/delete`)).text).toContain('No devices yet');
});

test('the switch decides whether a new device is linked', async () => {
  const { user, web } = await withPhone();
  await web.post('/subscriptions', { url: A });
  for (const [on, feeds] of [
    ['false', []],
    ['true', [A]],
  ]) {
    expect((await web.post('/devices/settings', { link_new_devices: on })).html).toContain(`aria-checked="${on}"`);
    expect((await server.client(user, { device: on }).changes()).add).toEqual(feeds);
  }
});

test('what waits for a device is counted until it syncs, and silence is noticed', async () => {
  const { user, web, phone, sync, shown } = await withPhone();
  await web.post('/subscriptions', { url: A });
  await server.client(user).upload(play(A, `${A}/1`, 5), play(A, `${A}/2`, 5));
  await phone.upload(play(B, `${B}/1`, 5));
  expect(await shown()).toMatch(
    /Changes waiting.*App AntennaPod Last contact just now Waiting 1 subscription change, 2 positions/,
  );
  await sync();
  expect(await shown()).toMatch(/Up to date.*Waiting Nothing/);
  skew += 8 * 86_400;
  expect(await shown()).toMatch(/Gone quiet.*8 days ago/);
});

test('a wrong password shows on the app’s device until it syncs again', async () => {
  const { user, sync, shown } = await withPhone();
  for (const agent of ['AntennaPod/3', 'Kasts/1'])
    await server.client({ ...user, password: 'old' }, { agent }).get('/api/2/devices/U.json');
  await server.ctx.store.write(async () => {});
  expect(await shown()).toMatch(/Has a problem.*password is wrong.*AntennaPod.*without a device.*Kasts/);
  skew += 120;
  await sync();
  expect(await shown()).toContain('Up to date');
});

test('a device whose app password is revoked says so', async () => {
  const { user, web } = await signedIn(server);
  const page = await web.post('/account/app-passwords', { name: 'Phone' });
  await server.client({ ...user, password: page.secret }).ok('GET', `${NEXTCLOUD}/subscriptions`);
  await web.post(`/account/app-passwords/${idsIn(page, 'app-passwords')[0]}/revoke`);
  expect((await web.get('/devices')).text).toContain('Its app password was revoked');
});
