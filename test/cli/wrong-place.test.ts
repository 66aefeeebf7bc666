import { spawnSync } from 'node:child_process';
import { chmodSync, chownSync, mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseConfig } from '../../src/config.ts';
import { createLogger } from '../../src/runtime/log.ts';
import { networkTypeOf } from '../../src/storage/network-folder.ts';
import { connectPostgres } from '../../src/storage/open.ts';
import { launcher } from '../support/command.ts';
import { newDatabase, onPostgres } from '../support/database.ts';
import { expectOneLine, useInstallation } from './helpers.ts';

const site = useInstallation();

describe('in the wrong folder', () => {
  const wrong = { DATA_DIR: 'wrong' };

  test('nothing is made, and a good backup stays', async () => {
    await site.addAnn();
    await site.run(['backup', 'good.db']);
    const [bytes, path] = [readFileSync(site.path('good.db')), site.path('wrong', 'earmark.db')];
    expect(await site.run(['user', 'list'], wrong)).toEqual({
      code: 0,
      stdout: '',
      stderr: expect.stringContaining(path),
    });
    for (const line of ['backup --force good.db', 'user promote ann', 'export json ann', 'import earmark - --user ann'])
      expectOneLine(await site.run(line.split(' '), wrong), `no database at ${path}`);
    expectOneLine(await site.run(['import', 'opodsync', 'good.db'], wrong), 'is no oPodSync database');
    expect(readdirSync(site.path()).sort()).toEqual(['data', 'good.db']);

    await (await site.serve(wrong)).stop();
    expectOneLine(await site.run(['backup', '--force', 'good.db'], wrong), `${path} has no accounts`);
    expect(readFileSync(site.path('good.db')).equals(bytes)).toBe(true);
  });
});

(onPostgres ? describe : describe.skip)('on PostgreSQL', () => {
  let database, store;
  beforeEach(async () => {
    database = await newDatabase();
    store = await connectPostgres(parseConfig(database.env).databaseUrl, createLogger('silent', process.stderr));
  });
  afterEach(() => store.close().then(database.remove));
  const execute = async (statement) => (await import('kysely')).sql.raw(statement).execute(store.db);

  test('an empty database gets no tables from a command that only reads', async () => {
    expect(await site.run(['user', 'list'], database.env)).toMatchObject({
      code: 0,
      stderr: expect.stringContaining('no tables'),
    });
    expectOneLine(await site.run(['user', 'disable', 'ann'], database.env), /no tables/);
    expect(await store.db.introspection.getTables()).toEqual([]);
  });

  test('a role that does not own the database is given the command that mends it', async () => {
    const url = new URL(database.env.DATABASE_URL);
    url.username = `role_${url.pathname.slice(1)}`;
    await execute(`create role ${url.username} login`);
    const env = { DATABASE_URL: url.href };
    const result = await site.run(['serve'], env);
    expectOneLine(result, /may not make tables/);
    expect((await site.run(['doctor'], env)).stdout).toMatch(/^failure +Database: .*ALTER DATABASE/m);
    await execute(/psql -c '(.*)'$/m.exec(result.stderr)[1]);
    await site.addAnn(env);
  });
});

// Only root can make files for one user and run as another.
(process.getuid() === 0 ? describe : describe.skip)("root's files, met by the server's user", () => {
  const NOBODY = 65534;
  const command = ['setpriv', `--reuid=${NOBODY}`, `--regid=${NOBODY}`, '--clear-groups', process.execPath, launcher];
  const asNobody = (line, env = {}) => site.run(line.split(' '), env, { command });
  const mend = ({ stderr }) => expect(spawnSync('sh', ['-c', /un: sudo (.*)/.exec(stderr)[1]]).status).toBe(0);
  beforeEach(async () => {
    chmodSync(site.path(), 0o755);
    await site.addAnn();
  });

  test('a data folder is not called absent, and the command that is given mends it', async () => {
    expect((await asNobody('doctor')).stdout).toMatch(/^failure +Database: .*belongs to root.*chown -R/m);
    const result = await asNobody('user list');
    expectOneLine(result, `${site.path('data')} belongs to root, and this is user nobody`);
    mend(result);
    expect((await asNobody('user list')).stdout).toBe('ann\n');
  });

  test('so it is for a backup, and for a data folder that cannot be made', async () => {
    await site.run(['backup', 'copy.db']);
    const restore = () => asNobody('restore copy.db', { DATA_DIR: 'new' });
    for (const pattern of [/chown nobody \S+copy\.db$/m, /install -d .*new$/m]) {
      const result = await restore();
      expectOneLine(result, pattern);
      mend(result);
    }
    expect((await restore()).code).toBe(0);
  });

  test('so it is for a folder of backups, and for a file to import', async () => {
    await site.run(['backup', 'copy.db']);
    await site.run(['export', 'json', 'ann', 'ann.json']);
    mkdirSync(site.path('usb'), { mode: 0o755 });
    spawnSync('chown', ['-R', String(NOBODY), site.path('data'), site.path('copy.db')]);
    for (const [line, pattern] of [
      ['restore copy.db', /usb belongs to root.*chown -R nobody \S+usb$/m],
      ['import earmark ann.json --user ann', /ann\.json belongs to root.*chown nobody/],
    ]) {
      const run = () => asNobody(line, { BACKUP_DIR: 'usb' });
      const result = await run();
      expectOneLine(result, pattern);
      mend(result);
      expect((await run()).code).toBe(0);
    }
  });

  test("a closed folder that is not Earmark's is never to be given away", async () => {
    mkdirSync(site.path('home'), { mode: 0o700 });
    await site.run(['backup', join('home', 'copy.db')]);
    chownSync(site.path('data'), NOBODY, NOBODY);
    const result = await asNobody('restore home/copy.db');
    expectOneLine(result, /home belongs to root.*outside that folder/);
    expect(result.stderr).not.toContain('chown');
  });
});

test.each([
  ['/srv/data', undefined],
  ['/mnt/nas/earmark', 'nfs4'],
  ['/mnt/nas/local/earmark', undefined],
  ['/mnt/nasty', undefined],
  ['/mnt/my share', 'cifs'],
])('%s is on the network file system %s', (path, type) => {
  const mounts = [
    '/dev/sda1 / ext4 rw 0 0',
    'systemd-1 /mnt/nas autofs rw 0 0',
    '/dev/sdb1 /mnt/nas/local ext4 rw 0 0',
    'nas:/export /mnt/nas nfs4 rw 0 0',
    '//nas/share /mnt/my\\040share cifs rw 0 0',
  ];
  expect(networkTypeOf(path, `${mounts.join('\n')}\n`)).toBe(type);
});
