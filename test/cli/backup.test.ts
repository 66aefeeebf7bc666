import { copyFileSync, existsSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { client, play } from '../support/client.ts';
import { launcher } from '../support/command.ts';
import { ann, damageTable, expectOneLine, F, useInstallation, withFile, withFileLimit } from './helpers.ts';

const site = useInstallation();
const count = (path, table) => withFile(path, (db) => db.prepare(`select count(*) from ${table}`).pluck().get());
const keptFile = ({ stdout }) => /kept as (.*)\.$/m.exec(stdout)[1];
beforeEach(() => site.addAnn());

describe('backup', () => {
  test('it ends under constant writes, as one private file with all that was acknowledged', async () => {
    withFile(site.database(), (db) => db.exec('create table ballast as select zeroblob(30000000)'));
    const app = client((await site.serve()).url, ann);
    let [uploads, result] = [0, undefined];
    await app.upload(play(F, `${F}/first`, 1));
    const running = site.run(['backup', 'copy.db']).then((ended) => (result = ended));
    while (!result) await app.upload(play(F, `${F}/${uploads++}`, 1));
    await running;

    expect(result).toMatchObject({ code: 0, stdout: expect.stringContaining('verified') });
    expect(readdirSync(site.path()).sort()).toEqual(['copy.db', 'data']);
    expect(statSync(site.path('copy.db')).mode & 0o777).toBe(0o600);
    expect(count(site.path('copy.db'), 'episodes')).toBeGreaterThan(0);
  });

  test('it replaces a file only when forced, and never the database in use', async () => {
    writeFileSync(site.path('copy.db'), 'precious');
    expectOneLine(await site.run(['backup', 'copy.db']), /exists.*--force/);
    expect(readFileSync(site.path('copy.db'), 'utf8')).toBe('precious');
    expect((await site.run(['backup', 'copy.db', '--force'])).code).toBe(0);
    expect(count(site.path('copy.db'), 'users')).toBe(1);

    symlinkSync(site.database(), site.path('link.db'));
    for (const name of ['link.db', 'data/earmark.db-wal'])
      expectOneLine(await site.run(['backup', name, '--force']), /in use/);
  });

  test('a wrong place, a full disk and a damaged database each leave one line and no file', async () => {
    expectOneLine(await site.run(['backup', 'absent/copy.db']), /folder exists/);
    expectOneLine(await site.run(['backup', 'data']), /is a folder/);
    expectOneLine(await site.run(['backup', 'copy.db'], { DATA_DIR: 'elsewhere' }), /no database/);
    expectOneLine(await site.run(['backup', 'copy.db'], {}, withFileLimit(64)), /disk is full/);
    damageTable(site.database(), 'devices');
    expectOneLine(await site.run(['backup', 'copy.db']), /earmark\.db is damaged/);
    expect(readdirSync(site.path())).toEqual(['data']);
  });
});

describe('restore', () => {
  beforeEach(() => site.run(['backup', 'copy.db']));

  test('it refuses beside a server, works once that is killed, and keeps what the server had stored', async () => {
    const server = await site.serve();
    await client(server.url, ann).upload(play(F, F, 7));
    expectOneLine(await site.run(['restore', 'copy.db']), /server.*Stop it/);
    await server.stop('SIGKILL');

    const result = await site.run(['restore', 'copy.db']);
    expect([count(site.database(), 'episodes'), count(keptFile(result), 'episodes')]).toEqual([0, 1]);
    expect(statSync(site.database()).mode & 0o777).toBe(0o600);
  });

  test('an app with a cursor from after the backup still gets later changes', async () => {
    withFile(site.database(), (db) => db.exec('update users set clock = clock + 50000'));
    const before = await site.serve();
    const { timestamp } = await client(before.url, ann, { agent: 'Tablet/1' }).actions();
    await before.stop();

    await site.run(['restore', 'copy.db']);
    const { url } = await site.serve();
    await client(url, ann).upload(play(F, F, 7));
    expect((await client(url, ann, { agent: 'Tablet/1' }).actions(timestamp)).actions).toEqual([play(F, F, 7)]);
  });

  test('it replaces a corrupt database, and keeps its bytes', async () => {
    writeFileSync(site.database(), 'not a database at all');
    expect(readFileSync(keptFile(await site.run(['restore', 'copy.db'])), 'utf8')).toBe('not a database at all');
    expect((await site.run(['user', 'list'])).stdout).toMatch(/^ann/);
  });

  test('it fills a new data folder, and leaves the backup as it was', async () => {
    const bytes = readFileSync(site.path('copy.db'));
    expect((await site.run(['restore', 'copy.db'], { DATA_DIR: 'new' })).code).toBe(0);
    expect(count(site.path('new', 'earmark.db'), 'users')).toBe(1);
    expect(readFileSync(site.path('copy.db')).equals(bytes)).toBe(true);
  });

  test('a wrong file or a full disk changes nothing', async () => {
    const [bytes, copy] = [readFileSync(site.database()), site.path('copy.db')];
    writeFileSync(site.path('empty.db'), '');
    writeFileSync(site.path('list.opml'), '<opml version="2.0"><body/></opml>');
    writeFileSync(site.path('cut.db'), readFileSync(copy).subarray(0, 50_000));
    withFile(site.path('other.db'), (db) => db.exec('create table users (name)'));
    for (const name of ['newer.db', 'damaged.db']) copyFileSync(copy, site.path(name));
    withFile(site.path('newer.db'), (db) => db.exec("insert into kysely_migration values ('999-next', '')"));
    damageTable(site.path('damaged.db'), 'devices');

    const refusals = {
      'absent.db': /no file/,
      'empty.db': /is empty/,
      'list.opml': /not a database/,
      'cut.db': /cut\.db is damaged/,
      'damaged.db': /damaged\.db is damaged/,
      'other.db': /another program/,
      'newer.db': /newer Earmark/,
      data: /not a file/,
      'data/earmark.db': /in use/,
    };
    for (const [name, pattern] of Object.entries(refusals)) expectOneLine(await site.run(['restore', name]), pattern);
    expectOneLine(await site.run(['restore', 'copy.db'], {}, withFileLimit(64)), /disk is full/);
    expect(readFileSync(site.database()).equals(bytes)).toBe(true);
    expect(readdirSync(site.path('data')).sort()).toEqual(['earmark.db', 'earmark.lock']);
  });
});

test('a backup goes through a pipe into a restore, and a broken pipe is a failure', async () => {
  const shell = (script) =>
    site.run([], {}, { command: ['bash', '--norc', '-o', 'pipefail', '-c', script, process.execPath, launcher] });
  expect((await shell('"$0" "$1" backup - | DATA_DIR=new "$0" "$1" restore -')).code).toBe(0);
  expect(count(site.path('new', 'earmark.db'), 'users')).toBe(1);
  expectOneLine(await shell('"$0" "$1" backup - | true'), /not a whole backup/);
  expectOneLine(await site.run(['restore', '-'], {}, { input: 'some text' }), /The input is damaged/);
  for (const folder of ['data', 'new'])
    expect(readdirSync(site.path(folder)).sort()).toEqual(['earmark.db', 'earmark.lock']);
});

test('with PostgreSQL, both commands point to its own tools', async () => {
  for (const command of ['backup', 'restore']) {
    expectOneLine(
      await site.run([command, 'copy.db'], { DATABASE_URL: 'postgres://127.0.0.1/x' }),
      /pg_dump and pg_restore/,
    );
  }
  expect(existsSync(site.path('copy.db'))).toBe(false);
});
