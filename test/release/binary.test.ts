import { spawnSync } from 'node:child_process';
import { copyFileSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { version } from '../../src/runtime/version.ts';
import { ann, expectOneLine, useInstallation } from '../cli/helpers.ts';
import { client } from '../support/client.ts';
import { eventually, reply, useMockHost } from '../support/mock-host.ts';
import { visitor } from '../support/web.ts';
import { antennapodBackup, zipOf } from '../transfer/app-files.ts';
import { expectScaledLogo, expectWorkingServer, run } from './helpers.ts';

const folder = mkdtempSync(join(tmpdir(), 'earmark-binary-'));
const noNode = { PATH: '/nonexistent' };
const executable = (arch) => join(folder, `earmark-linux-${arch}`);
const EMULATORS = {
  x64: ['/usr/bin/qemu-x86_64', '-L', '/usr/x86_64-linux-gnu'],
  arm64: ['/usr/bin/qemu-aarch64', '-L', '/usr/aarch64-linux-gnu'],
};

beforeAll(() =>
  Object.keys(EMULATORS).forEach((arch) => copyFileSync(`dist/bin/earmark-linux-${arch}`, executable(arch))),
);
afterAll(() => rmSync(folder, { recursive: true }));

test('the checksums are those of both executables', async () => {
  const { stdout } = await run('sha256sum', ['-c', 'SHA256SUMS'], {
    cwd: 'dist/bin',
    env: { ...process.env, LC_ALL: 'C' },
  });
  expect(stdout).toBe('earmark-linux-x64: OK\nearmark-linux-arm64: OK\n');
});

describe.each(Object.keys(EMULATORS))('the %s executable, with no Node on the PATH', (arch) => {
  const site = useInstallation([...(arch === process.arch ? [] : EMULATORS[arch]), executable(arch)]);

  test('it serves the API and the pages', async () => {
    await site.addAnn(noNode);
    const server = await site.serve(noNode);
    await expectWorkingServer(server.url);
    expect(await server.stop()).toMatchObject({ code: 0, stderr: '' });
  });

  test('it scales a cover, and leaves nothing in the temporary folder', async () => {
    mkdirSync(site.path('tmp'));
    await expectScaledLogo((input) => site.run(['scale-logo'], { ...noNode, TMPDIR: site.path('tmp') }, { input }));
    expect(readdirSync(site.path('tmp'))).toEqual([]);
  });
});

describe("this machine's executable", () => {
  const site = useInstallation([executable(process.arch)]);
  const host = useMockHost();

  test('it runs every command, and so loads the parts that are imported late', async () => {
    const output = async (line, input = '') => {
      const result = await site.run(line.split(' '), noNode, { input });
      expect(result).toMatchObject({ code: 0 });
      return result.stdout;
    };
    await site.addAnn(noNode);
    expect(await output('--version')).toBe(`${version}\n`);
    await output('backup copy.db');
    await output('user passwd ann --password-stdin', 'another password');
    await output('export json ann ann.json');
    await output('export csv ann');
    await output('import earmark ann.json --user ann');
    const backup = zipOf({ 'backup.db': antennapodBackup(site.path('antennapod.db')) });
    expect(await output('import file - --user ann', backup)).toContain('Added 1 feed, 4 actions');
    await output('restore copy.db');
    expect(await output('user list')).toMatch(/^ann/);
    expect(await output('doctor')).toContain('passes the integrity check');
    expectOneLine(await site.run(['import', 'opodsync', 'copy.db'], noNode), /oPodSync/);
    expectOneLine(
      await site.run(['user', 'list'], { ...noNode, DATABASE_URL: `postgres:///x?host=${site.path()}` }),
      /ENOENT/,
    );

    const { url } = await site.serve(noNode);
    await output(`import gpodder ${url} --user ann --password-stdin`, ann.password);
  });

  test('it loads single sign-on, and leads to the provider', async () => {
    const endpoints = { issuer: host.url, authorization_endpoint: `${host.url}/auth` };
    const json = { 'content-type': 'application/json' };
    host.serve('/.well-known/openid-configuration', reply(200, json, JSON.stringify(endpoints)));
    const web = visitor((await site.serve({ ...noNode, OIDC_ISSUER: host.url, OIDC_CLIENT_ID: 'earmark' })).url);
    await web.get('/login');
    expect((await web.submit('/sign-on')).headers.refresh).toMatch(/\/auth\?.*code_challenge=/);
  });

  test('it takes the daily backup by itself, and its metrics show it', async () => {
    await site.addAnn(noNode);
    const server = await site.serve({ ...noNode, METRICS_TOKEN: 'token' });
    await eventually(() => server.output.stdout.includes('Took the daily backup'), 120);
    const { text } = await client(server.url).get('/metrics', { authorization: 'Bearer token' });
    expect(text).toMatch(/^earmark_last_backup_timestamp_seconds \d{10}$/m);
  });

  test('commands that start together leave nothing in the temporary folder', async () => {
    mkdirSync(site.path('tmp'));
    await site.addAnn();
    const results = await Promise.all([1, 2, 3, 4].map(() => site.run(['user', 'list'], { TMPDIR: site.path('tmp') })));
    expect([results.map(({ code }) => code), readdirSync(site.path('tmp'))]).toEqual([[0, 0, 0, 0], []]);
  });

  // Mounting takes root, or leave to make a user namespace.
  const canMount = spawnSync('unshare', ['-rm', 'mount', '-t', 'tmpfs', 'none', folder]).status === 0;

  (canMount ? describe : describe.skip)('on restricted file systems', () => {
    /** Mounts each folder for the one command alone. */
    function withMounts(mounts, cwd = '.') {
      for (const name of Object.keys(mounts)) mkdirSync(site.path(name), { recursive: true });
      const steps = Object.entries(mounts).map(([name, options]) => `mount -t tmpfs -o ${options} none ${name}`);
      return {
        command: [
          'unshare',
          '-rm',
          'sh',
          '-ec',
          `${steps.join(';')}; cd ${cwd}; exec "$@"`,
          'sh',
          executable(process.arch),
        ],
      };
    }

    test('it runs with a noexec temporary folder, from a read-only one', async () => {
      const options = withMounts({ tmp: 'noexec', work: 'ro' }, 'work');
      const { url } = await site.serve({ TMPDIR: site.path('tmp') }, options);
      expect(await client(url).ok('GET', '/healthz')).toEqual({ status: 'ok' });
    });

    test('a full or read-only disk is one line, and the database is as it was', async () => {
      expectOneLine(await site.run(['serve'], {}, withMounts({ data: 'size=64k' })), /disk is full/);
      expectOneLine(await site.run(['serve'], {}, withMounts({ data: 'ro' })), /Cannot use .*EROFS/);
      await site.addAnn();
      const bytes = readFileSync(site.database());
      expectOneLine(await site.run(['backup', 'stick/copy.db'], {}, withMounts({ stick: 'size=64k' })), /too full/);
      await site.run(['backup', 'copy.db']);
      expectOneLine(
        await site.run(['restore', 'copy.db'], {}, withMounts({ 'data/backups': 'size=64k' })),
        /disk is full/,
      );
      expect(readFileSync(site.database()).equals(bytes)).toBe(true);
    });
  });
});
