import { hashSync } from 'bcryptjs';
import Sqlite from 'better-sqlite3';
import { readdirSync, readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { findUser, listUsers } from '../../src/accounts/users.ts';
import { importUsers, withSourceUsers } from '../../src/transfer/databases/import.ts';
import { earmark } from '../support/command.ts';
import { useServer } from '../support/server.ts';
import { feed, media, useFolder } from './helpers.ts';

const server = useServer();
const pathOf = useFolder();
const [A, B, E] = [feed('a'), feed('b'), media(1)];
const EIGHT = Date.UTC(2025, 2, 1, 8) / 1000;
const password = 'pässword: 1';
const bcrypt = (variant) => hashSync(password, 4).replace('$2b$', `$${variant}$`);

/** A file with only the columns that the import reads. */
function database(tables, journal = 'delete') {
  const path = pathOf('source.db');
  const db = new Sqlite(path);
  db.pragma(`journal_mode = ${journal}`);
  for (const [name, [columns, ...rows]] of Object.entries(tables)) {
    db.exec(`create table ${name} (${columns})`);
    for (const row of rows) db.prepare(`insert into ${name} values (${row.map(() => '?')})`).run(row);
  }
  db.close();
  return path;
}

const opodsync = (users, later = {}) =>
  database({
    users: ['id, name, password', ...users.map(([name, hash = bcrypt('2y')], index) => [index + 1, name, hash])],
    devices: ['id, user, deviceid, data', [1, 1, 'phone', '{"caption":"Pixel\\u0000","type":"mobile"}']],
    subscriptions: ['id, user, url, deleted', [1, 1, A, 0], [2, 1, B, 1], [3, 2, B, 0]],
    episodes_actions: [
      'id, user, subscription, url, changed, action, data',
      [1, 1, 1, E, EIGHT + 99, 'play', '{"timestamp":"2025-03-01T08:00:00","position":60,"total":900,"guid":"g"}'],
      [2, 1, 2, E, EIGHT + 1, 'download', 'not JSON'],
      [3, 1, 1, E, EIGHT, 'hum', '{}'],
    ],
    ...later,
  });

const gopodder = (name) =>
  database(
    {
      users: ['username, pwhash', [name, bcrypt('2a')]],
      devices: ['id, username, caption, type', ['phone', name, null, 'toaster']],
      subscriptions: ['username, url, deleted', [name, A, null], [name, B, EIGHT]],
      episodes: [
        'username, device, podcast, episode, timestamp, guid, action, started, position, total, modified',
        [name, 'phone', A, E, EIGHT, 'g', 'play', 0, 60, 900, EIGHT + 99],
        [name, null, A, media(2), null, null, 'DELETE', null, null, null, EIGHT + 1],
      ],
    },
    'wal',
  );

const run = (...args) => earmark(['import', ...args], { env: server.databaseEnv });
const importDatabase = (ctx, kind, path, options = {}) =>
  withSourceUsers(kind, path, ctx.config.dataDir, options, (users) => importUsers(ctx, users, options));
const outcomesOf = async (path, options = {}) =>
  (await importDatabase(server.ctx, 'opodsync', path, options)).map(({ outcome }) => outcome);

test("oPodSync's users sign in with their passwords, and find their own data", async () => {
  const path = opodsync([['ann'], ['bob']], { feeds: ['feed_url, title', [A, 'Tea']] });
  const { code, stdout } = await run('opodsync', path);
  expect([code, stdout]).toEqual([0, expect.stringMatching(/ann: new account\n.*2 actions.\n {2}Skipped 1.*2 of 2/s)]);

  const ann = server.client({ name: 'ann', password });
  expect(await ann.ok('GET', '/api/2/devices/U.json')).toEqual([
    { id: 'phone', caption: 'Pixel', type: 'mobile', subscriptions: 1 },
  ]);
  expect(await ann.ok('GET', '/subscriptions/U.json')).toMatchObject([{ url: A, title: 'Tea' }]);
  expect((await ann.actions()).actions).toMatchObject([
    { podcast: A, episode: E, guid: 'g', timestamp: '2025-03-01T08:00:00', position: 60, total: 900 },
    { podcast: B, action: 'download', timestamp: '2025-03-01T08:00:01' },
  ]);
  const bob = server.client({ name: 'bob', password });
  expect([(await bob.changes()).add, (await bob.actions()).actions]).toEqual([[B], []]);
});

test("goPodder's users move, and its file and folder stay as they were", async () => {
  const path = gopodder('gopher');
  const before = readFileSync(path);
  expect((await run('gopodder', path)).code).toBe(0);
  expect([readFileSync(path).equals(before), readdirSync(dirname(path))]).toEqual([true, ['source.db']]);

  const phone = server.client({ name: 'gopher', password });
  expect(await phone.list()).toEqual([A]);
  expect((await phone.actions()).actions).toMatchObject([
    { device: 'phone', guid: 'g', timestamp: '2025-03-01T08:00:00', position: 60 },
    { action: 'delete', timestamp: '2025-03-01T08:00:01' },
  ]);
});

test('what a running goPodder has yet to checkpoint is read too', async () => {
  const path = gopodder('live');
  const running = new Sqlite(path);
  running.exec('update subscriptions set deleted = null');
  const [{ summary }] = await importDatabase(server.ctx, 'gopodder', path).finally(() => running.close());
  expect(summary.added.feeds).toBe(2);
});

test('a repeat knows its accounts after the rehash, and adds nothing', async () => {
  const path = opodsync([['cat'], ['no-password', '']]);
  await outcomesOf(path);
  const cat = server.client({ name: 'cat', password });
  await cat.change([], [A]);
  expect((await findUser(server.ctx.store.db, 'cat')).password_hash).toMatch(/^scrypt\$/);

  const again = { outcome: 'existing', summary: { added: { devices: 0, feeds: 0, actions: 0 } } };
  const outcomes = await importDatabase(server.ctx, 'opodsync', path);
  expect(outcomes).toMatchObject([again, again]);
  expect(await cat.list()).toEqual([]);
  expect(outcomes[1].summary.notes).toEqual([expect.stringContaining('earmark user passwd no-password')]);
  expect((await server.client({ name: 'no-password', password: '' }).get('/subscriptions/U.json')).status).toBe(401);
});

test('names that are taken or not allowed are left out until the admin decides', async () => {
  const dan = await server.addUser('dan');
  const hash = bcrypt('2y');
  const path = opodsync([['Dan'], ['e@f'], ['gil', hash], ['GIL', hash]]);
  const { code, stdout } = await run('opodsync', path);
  expect([code, stdout]).toEqual([2, expect.stringMatching(/Dan: left out.*e@f: left out.*GIL: left out.*1 of 4/s)]);
  expect(await server.client(dan).ok('GET', '/subscriptions/U.json')).toEqual([]);

  expect((await run('opodsync', path, '--merge', 'dan', '--rename', 'e@f=ef', '--rename', 'GIL=gil2')).code).toBe(0);
  expect(await server.client(dan).list()).toEqual([A]);
  expect((await server.client({ name: 'ef', password }).changes()).add).toEqual([B]);
});

const changed = (path, change) => (change(path), path);
test.each([
  ['missing', () => [pathOf('none.db')], 'There is no file'],
  ['a folder', () => [dirname(pathOf('x'))], 'is a folder'],
  ['text', () => [changed(pathOf('x'), (path) => writeFileSync(path, 'hello'))], 'not a SQLite database'],
  ['of the other kind', () => [gopodder('hal')], 'is no oPodSync database'],
  ['cut off', () => [changed(opodsync([['hal']]), (path) => truncateSync(path, 10_000))], 'copy the file again'],
  ['without the user to rename', () => [opodsync([['hal']]), '--rename', 'x=y'], 'no user named x'],
])('a file that is %s gives one line, and adds nobody', async (_name, argsOf, message) => {
  const before = await listUsers(server.ctx.store.db);
  const { code, stderr } = await run('opodsync', ...argsOf());
  expect([code, stderr.trimEnd().split('\n')]).toEqual([1, [expect.stringContaining(message)]]);
  expect(await listUsers(server.ctx.store.db)).toEqual(before);
});
