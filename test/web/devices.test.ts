import { NEXTCLOUD, play } from '../support/client.ts';
import { eventually } from '../support/mock-host.ts';
import { useServer } from '../support/server.ts';
import { idsIn, signedIn, undo } from '../support/web.ts';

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

test('Undo links a device again with the group that it had, which need not be the main one', async () => {
  const { user, web, phone, path } = await withPhone();
  const groups = async () => (await phone.ok('GET', '/api/2/sync-devices/U.json')).synchronized;
  await server.client(user, { device: 'tablet' }).changes();
  const [names] = await groups();
  await undo(web, await web.post(`${path}/unlink`));
  expect(await groups()).toEqual([names]);

  await phone.ok('POST', '/api/2/sync-devices/U.json', { 'stop-synchronize': names });
  await phone.ok('POST', '/api/2/sync-devices/U.json', { synchronize: [names] });
  expect((await undo(web, await web.post(`${path}/unlink`))).text).toContain('Only with tablet');
  expect(await groups()).toEqual([names]);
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

/** A refusal is logged after its reply. */
async function refuse(user, agent) {
  const logged = () => server.ctx.store.db.selectFrom('problems').select('id').where('user_id', '=', user.id).execute();
  const before = JSON.stringify(await logged());
  await server.client({ ...user, password: 'old' }, { agent }).get('/api/2/devices/U.json');
  await eventually(async () => JSON.stringify(await logged()) !== before);
}

async function revokeFirst(web) {
  await web.post(`/account/app-passwords/${idsIn(await web.get('/account'), 'app-passwords')[0]}/revoke`);
}

test.each([0, 5])('a wrong password shows on the app’s device until it syncs again, %i s later', async (seconds) => {
  const { user, sync, shown } = await withPhone();
  for (const agent of ['AntennaPod/3', 'Kasts/1']) await refuse(user, agent);
  expect(await shown()).toMatch(/Has a problem.*password is wrong.*AntennaPod.*without a device.*Kasts/);
  skew += seconds;
  await sync();
  expect(await shown()).toContain('Up to date');
});

test.each([
  ['Nextcloud', {}, (app) => app.ok('GET', `${NEXTCLOUD}/subscriptions`)],
  ['gpodder', { agent: 'AntennaPod/3' }, (app) => app.changes()],
  ['nameless', { agent: '' }, (app) => app.ok('POST', '/api/2/episodes/U/tui.json', [play(A, `${A}/1`, 5)])],
])('a %s device whose app password is revoked says so', async (_kind, options, sync) => {
  const { user, web } = await signedIn(server);
  const page = await web.post('/account/app-passwords', { name: 'Phone' });
  await sync(server.client({ ...user, password: page.secret }, options));
  expect((await web.get('/devices')).text).not.toContain('Signed out');
  await revokeFirst(web);
  expect((await web.get('/devices')).text).toContain('Signed out Its app password was revoked');
});

test.each(['noted', 'not yet noted'])('a new password signs out a device whose contact was %s', async (state) => {
  const { user, web, sync, shown } = await withPhone();
  await server.client({ ...user, password: await server.addAppPassword(user) }, { device: 'tablet' }).changes();
  await sync();
  if (state === 'noted') await shown();
  const password = 'the new password';
  await web.submit('/account/password', { current: user.password, password });
  expect(await shown()).toMatch(/phone .*Signed out It still has your old password.*tablet .*Up to date/);
  await server.client({ ...user, password }, { agent: 'AntennaPod/3' }).changes();
  expect(await shown()).not.toContain('Signed out');
});

test('a signed-out phone that keeps trying casts no blame on another with the same app', async () => {
  const { user, web, shown } = await withPhone();
  const password = await server.addAppPassword(user);
  await server.client({ ...user, password }, { agent: 'AntennaPod/3', device: 'lost' }).changes();
  await revokeFirst(web);
  await refuse(user, 'AntennaPod/3');
  expect(await shown()).toMatch(/phone .*Up to date.*lost .*Signed out/);
});

test.each(['/connect', '/connect/arrivals'])('%s shows a wrong password, and then the arrival', async (path) => {
  const { user, web } = await signedIn(server);
  const shown = async () => (await web.get(path)).text;
  expect(await shown()).toContain('Waiting for an app');
  await refuse(user, 'AntennaPod/3');
  expect(await shown()).toContain('AntennaPod used a wrong password');
  await server.client(user, { agent: 'AntennaPod/3' }).change([A]);
  expect(await shown()).toContain('AntennaPod has arrived As phone , with 1 podcast');
  expect(await shown()).not.toContain('wrong password');
  skew += 3600;
  expect(await shown()).toContain('Waiting for an app');
});

test('an admin, and nobody else, sees a user’s devices and their state, without podcasts', async () => {
  const { user, web, phone } = await withPhone();
  await phone.change([A, 'ftp://a.example/secret']);
  await refuse(user, 'Kasts/1');
  const path = `/admin/users/${user.id}/devices`;
  const admin = (await signedIn(server, { admin: true })).web;
  expect((await admin.get(`/admin?q=${user.name}`)).html).toContain(path);
  const page = await admin.get(path);
  expect(page.text).toMatch(/Kasts was refused.*phone AntennaPod · last contact just now Has a problem/);
  expect(page.html).not.toMatch(/a\.example|Skipped/);
  expect([(await web.get(path)).status, (await admin.get('/admin/users/999999/devices')).status]).toEqual([403, 404]);
});

describe('undoing a deletion', () => {
  const SETTINGS = '/api/2/settings/U/device.json?device=phone';

  test('brings an unlinked device back with the podcasts and settings that only it had', async () => {
    const { web, phone, path } = await withPhone();
    await web.post(`${path}/unlink`);
    await phone.change([A]);
    await phone.ok('POST', SETTINGS, { set: { speed: 2 } });
    const deleted = await web.post(`${path}/delete`);
    expect((await undo((await signedIn(server)).web, deleted)).status).toBe(404);
    expect((await undo(web, deleted)).text).toMatch(/phone is back.*Not linked/);
    expect([await phone.list(), await phone.ok('GET', SETTINGS)]).toEqual([[A], { speed: 2 }]);
    expect((await undo(web, deleted)).text).toContain('undone already');
  });

  test('sends a linked device what changed while it was gone, and nothing else', async () => {
    const { user, web, phone, path } = await withPhone();
    const [laptop, kept] = [server.client(user, { device: 'laptop' }), 'https://kept.example/feed'];
    await laptop.change([A, kept]);
    const { timestamp } = await phone.changes();
    const deleted = await web.post(`${path}/delete`);
    await laptop.change([B], [A]);
    await undo(web, deleted);
    expect(await phone.changes(timestamp)).toMatchObject({ add: [B], remove: [A] });
    expect((await laptop.list()).sort()).toEqual([B, kept]);
  });

  test('is refused once the app has come back by itself', async () => {
    const { web, sync, path } = await withPhone();
    const deleted = await web.post(`${path}/delete`);
    await sync();
    const page = await undo(web, deleted);
    expect([page.status, idsIn(page, 'devices').length]).toEqual([409, 1]);
  });

  test('puts a list’s entry back in its place, and a list back whole', async () => {
    const { user, web, phone } = await withPhone();
    await phone.post('/api/2/lists/U/create.json?title=Walks', [A, B]);
    const held = async () => (await phone.get('/api/2/lists/U/list/walks.txt')).text.split(/\s+/).filter(Boolean);
    const removed = await web.post(`/lists/${user.name}/walks/remove`, { url: A });
    expect(await held()).toEqual([B]);
    await undo(web, removed);
    expect(await held()).toEqual([A, B]);
    const deleted = await web.post(`/lists/${user.name}/walks/delete`);
    expect((await undo(web, deleted)).path).toBe(`/lists/${user.name}/walks`);
    expect(await held()).toEqual([A, B]);
  });
});
