import { Migrator } from 'kysely/migration';
import { once } from 'node:events';
import { chmodSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { migrations } from '../../db/migrations/index.ts';
import { openSqlite } from '../../src/storage/sqlite.ts';
import { client, play } from '../support/client.ts';
import { ann, damageTable, expectOneLine, F, useInstallation, withFile, withFileLimit } from './helpers.ts';

const site = useInstallation();
const applied = (path) =>
  withFile(path, (db) => db.prepare('select name from kysely_migration order by 1').pluck().all());

test('an older database is backed up before it is upgraded, and a new one is not', async () => {
  const store = openSqlite(site.database());
  const first = { '001-accounts': { up: (db) => migrations['001-accounts'](db, 'sqlite') } };
  await store.write((db) => new Migrator({ db, provider: { getMigrations: async () => first } }).migrateToLatest());
  await store.close();

  await site.addAnn();
  expect(applied(site.path('data', 'backups', 'before-002-sync.db'))).toEqual(['001-accounts']);
  expect(applied(site.database())).toEqual(Object.keys(migrations));
  await site.addAnn({ DATA_DIR: 'new' });
  expect(readdirSync(site.path('new')).sort()).toEqual(['earmark.db', 'earmark.lock']);
});

async function newer(path) {
  await site.addAnn();
  withFile(path, (db) => db.exec("pragma journal_mode = delete; insert into kysely_migration values ('999-next', '')"));
}

test.each([
  ['from a newer version', newer, /newer Earmark.*999-next/],
  ['of another program', (path) => withFile(path, (db) => db.exec('create table notes (text)')), /another program/],
  ['that is no database', (path) => writeFileSync(path, 'some text'), /not a database.*earmark restore/],
])('a file %s is refused, with its bytes untouched', async (_name, make, pattern) => {
  mkdirSync(site.path('data'));
  await make(site.database());
  const bytes = readFileSync(site.database());
  expectOneLine(await site.run(['serve']), pattern);
  expect(readFileSync(site.database()).equals(bytes)).toBe(true);
  expect(readdirSync(site.path('data')).sort()).toEqual(['earmark.db', 'earmark.lock']);
});

test('damage that shows only after the start ends the server with one line', async () => {
  await site.addAnn();
  damageTable(site.database(), 'users');
  damageTable(site.database(), 'sqlite_autoindex_users_1');
  expectOneLine(await site.run(['serve']), /damaged.*earmark restore/);
});

test('a data folder that cannot be made is one line', async () => {
  writeFileSync(site.path('file'), '');
  expectOneLine(await site.run(['serve'], { DATA_DIR: 'file/data' }), /Cannot use .*file.*DATA_DIR/);
});

// Root ignores file modes.
(process.getuid() === 0 ? test.skip : test)('a read-only data folder is one line', async () => {
  await site.addAnn();
  chmodSync(site.path('data'), 0o500);
  const result = await site.run(['serve']);
  chmodSync(site.path('data'), 0o700);
  expectOneLine(result, /Cannot use .*data \(EACCES\)/);
});

test('a full disk at the first start is one line, and the next start works', async () => {
  expectOneLine(await site.run(['serve'], {}, withFileLimit(64)), /disk is full/);
  await site.addAnn();
});

test('on a full disk an upload is refused, and what was stored is still served', async () => {
  await site.addAnn();
  const app = client((await site.serve({}, withFileLimit(600))).url, ann);
  await app.upload(play(F, F, 7));
  const many = Array.from({ length: 2000 }, (_, n) => play(F, `${F}/${n}/${'x'.repeat(2000)}`, 1));
  expect((await app.post('/api/2/episodes/U.json', many)).status).toBe(507);
  expect((await app.actions()).actions).toContainEqual(play(F, F, 7));
});

test('an unreachable PostgreSQL is one line, without the password', async () => {
  const listener = createServer((socket) => socket.destroy()).listen(0, '127.0.0.1');
  await once(listener, 'listening');
  const place = `127.0.0.1:${listener.address().port}`;
  const result = await site.run(['serve'], { DATABASE_URL: `postgres://earmark:hunter2@${place}/earmark` });
  listener.close();
  expectOneLine(result, `Cannot use PostgreSQL at ${place}`);
  expect(result.stderr).not.toContain('hunter2');
});
