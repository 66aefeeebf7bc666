import { readdirSync } from 'node:fs';
import { deleteDevice } from '../../src/sync/devices/deletion.ts';
import { requireDevice } from '../../src/sync/devices/records.ts';
import { exportHistoryCsv } from '../../src/transfer/history-csv.ts';
import { play } from '../support/client.ts';
import { useServer } from '../support/server.ts';
import { dataOf, exportText, feed, importFile, media } from './helpers.ts';

const server = useServer();
const [A, B, E] = [feed('a'), feed('b'), media(1)];
const TIME = '2025-03-01T08:00:00Z';
const HEAD = { format: 'earmark-account', version: 1 };
const listed = (url) => ({ url, listings: [{ subscribed: true, changedAt: TIME }] });
const device = (id) => ({ id, caption: '', type: 'other', group: 'main', createdAt: TIME });

test('connected apps get the data at their next sync, and newer positions stand', async () => {
  const user = await server.addUser();
  const phone = server.client(user);
  await phone.change([B]);
  await phone.upload(play(A, E, 500, 30));
  const [lists, history] = [await phone.changes(), await phone.actions()];
  const actions = [play(A, E, 100, 10), play(A, media(2), 7, 10)];
  await importFile(server, user, { ...HEAD, devices: [device('tab')], feeds: [listed(A)], actions });

  expect((await phone.changes(lists.timestamp)).add).toEqual([A]);
  expect((await phone.actions(history.timestamp)).actions.map(({ position }) => position)).toEqual([100, 7, 500]);
  expect(await server.client(user, { device: 'tab' }).list()).toEqual([B, A]);
});

test('a repeat brings back no removed feed, and undoes no other change', async () => {
  const user = await server.addUser();
  const settings = [{ scope: 'account', key: 'speed', value: 1 }];
  const file = { ...HEAD, devices: [device('phone')], feeds: [listed(A), listed(B)], settings };
  await importFile(server, user, file);
  const phone = server.client(user);
  await phone.change([], [A]);
  await phone.ok('POST', '/api/2/settings/U/account.json', { set: { speed: 2 } });
  await server.client(user, { device: 'newer' }).changes();

  await importFile(server, user, file);
  expect((await phone.ok('GET', '/subscriptions/U.json')).map(({ url }) => url)).toEqual([B]);
  expect(await phone.ok('GET', '/api/2/settings/U/account.json')).toEqual({ speed: 2 });
});

test('a removed feed does not return with a device that was deleted', async () => {
  const user = await server.addUser();
  const listings = [undefined, 'old'].map((id) => ({ device: id, subscribed: true, changedAt: TIME }));
  const file = { ...HEAD, devices: [{ ...device('old'), group: undefined }], feeds: [{ url: A, listings }] };
  await importFile(server, user, file);
  await server.client(user).change([], [A]);
  await deleteDevice(server.ctx, await requireDevice(server.ctx.store.db, user.id, 'old'));
  await importFile(server, user, file);
  expect(await server.client(user).ok('GET', '/subscriptions/U.json')).toEqual([]);
});

test('an interrupted import ends as an unbroken one does', async () => {
  const [broken, whole] = [await server.addUser(), await server.addUser()];
  const actions = Array.from({ length: 700 }, (_, n) => play(A, media(n % 9), n, n % 2));
  const file = { ...HEAD, feeds: [listed(A)], actions };
  const stop = new AbortController();
  const onProgress = ({ stage }) => stage === 'actions' && stop.abort(new Error('Stopped'));
  await expect(importFile(server, broken, file, { onProgress, signal: stop.signal })).rejects.toThrow('Stopped');

  expect(await importFile(server, broken, file)).toMatchObject({ added: { actions: 500 }, known: { actions: 200 } });
  await importFile(server, whole, file);
  expect(await dataOf(server, broken)).toEqual(await dataOf(server, whole));
  expect(readdirSync(server.ctx.config.dataDir).filter((name) => name.startsWith('import'))).toEqual([]);
});

test("a file beyond the API's limits on size and items moves whole", async () => {
  const user = await server.addUser();
  const actions = Array.from({ length: 50_001 }, (_, n) => play(A, media(`${'x'.repeat(200)}${n % 20}`), n));
  const file = JSON.stringify({ ...HEAD, actions });
  expect(file.length).toBeGreaterThan(16 * 2 ** 20);
  await importFile(server, user, file);
  expect((await dataOf(server, user)).actions.map(({ position }) => position).join()).toBe([...actions.keys()].join());
});

test.each([
  ['UTF-16', (json) => Buffer.from(`\ufeff${json}`, 'utf16le')],
  ['a byte-order mark and CRLF', (json) => `\ufeff${json.replaceAll('\n', '\r\n')}`],
  ['Windows-1252', (json) => Buffer.from(json, 'latin1')],
])('a file saved with %s and its keys in another order reads the same', async (_name, save) => {
  const user = await server.addUser();
  const feeds = [{ ...listed(A), title: 'Café' }];
  await importFile(server, user, save(JSON.stringify({ feeds, ...HEAD }, null, 2)));
  expect((await dataOf(server, user)).feeds).toEqual(feeds);
});

const good = { ...HEAD, devices: [device('phone')], feeds: [listed(A)], actions: [play(A, E, 1)] };
test.each([
  ['<opml/>', 'not a JSON object'],
  [JSON.stringify(good).slice(0, -2), 'cut off'],
  [{ actions: [] }, 'not an Earmark export'],
  [{ actions: [{ newer: true }], ...HEAD, version: 3 }, 'format version 3'],
  [{ ...good, version: '1' }, '"version" is not 1'],
  [{ ...good, queue: [] }, '"queue" is no part'],
  [{ ...good, lists: {} }, '"lists" is not an array'],
  [{ ...good, actions: [play(A, E, 1), play(A, E, -5)] }, 'item 2 of "actions", field "position"'],
  [{ ...good, actions: [play(A, E, 1, 0, { timestamp: 'soon' })] }, 'not a time'],
  [{ ...good, actions: [play(A, E, 1, 0, { guid: 'a\0' })] }, 'control character'],
  [{ ...good, actions: [play(A, E, 1, 0, { action: 'new' })] }, 'only a play'],
  [{ ...good, feeds: [listed('file:///a')] }, 'not a usable http'],
  [{ ...good, feeds: [listed(A), listed(A)] }, 'repeats an earlier one'],
  [{ ...good, settings: [{ scope: 'device', device: 'tab', key: 'k', value: 1 }] }, '"tab" is named'],
  [{ ...good, settings: [{ scope: 'account', key: 'k', value: 'x'.repeat(70_000) }] }, 'too large'],
  [{ ...good, devices: Array.from({ length: 501 }, (_, n) => device(`d${n}`)) }, 'over 500 devices'],
])('wrong file %# is refused, and changes nothing', async (file, message) => {
  const user = await server.addUser();
  const before = await dataOf(server, user);
  await expect(importFile(server, user, file)).rejects.toMatchObject({
    status: 400,
    message: expect.stringContaining(message),
  });
  expect(await dataOf(server, user)).toEqual(before);
});

test("an export holds no secret, and nobody else's data", async () => {
  const [user, other] = [await server.addUser(), await server.addUser()];
  const password = await server.addAppPassword(user);
  await server.client({ ...user, password }).change([A]);
  await server.client(other).change([B]);
  await server.client(other).upload(play(B, E, 1));
  const { db } = server.ctx.store;
  const secrets = [
    ...(await db.selectFrom('users').select(['password_hash', 'session_key']).execute()),
    ...(await db.selectFrom('app_passwords').select(['hash', 'session_key']).execute()),
  ].flatMap(Object.values);
  const file = await exportText(server, user);
  expect([A, B, password, ...secrets].filter((part) => file.includes(part))).toEqual([A]);
});

test('the CSV is in order of time, and no text in it is a formula', async () => {
  const user = await server.addUser();
  const phone = server.client(user, { device: '-1' });
  await phone.put('/subscriptions/U/-1.json', [{ url: A, title: '=1+1, "é"' }]);
  await phone.upload(play(A, E, 9, 5, { guid: '@g', device: '-1' }), play(A, media(2), 3, 0, { guid: ' +2' }));
  expect((await Array.fromAsync(exportHistoryCsv(server.ctx, user.id))).join('').split('\r\n')).toEqual([
    '\ufeff"time_utc","action","podcast_title","podcast","episode","guid","device","started","position","total","episode_title"',
    `"2025-03-01 08:00:00","play","'=1+1, ""é""","${A}","${media(2)}","' +2",,0,3,900,`,
    `"2025-03-01 08:05:00","play","'=1+1, ""é""","${A}","${E}","'@g","'-1",0,9,900,`,
    '',
  ]);
});

test('writes that are undone and run again, as after a deadlock, are counted once', async () => {
  const { store } = server.ctx;
  const undone = new Error('undone');
  async function write(work, hints) {
    const first = store.write((tx) => work(tx).then(() => Promise.reject(undone)), hints);
    await expect(first).rejects.toBe(undone);
    return store.write(work, hints);
  }
  const retrying = { ctx: { ...server.ctx, store: { ...store, write } } };
  const file = { ...good, settings: [{ scope: 'account', key: 'k', value: 1 }] };
  const [once, twice] = [await server.addUser(), await server.addUser()];
  for (let round = 0; round < 2; round++) {
    expect(await importFile(retrying, twice, file)).toEqual(await importFile(server, once, file));
  }
});
