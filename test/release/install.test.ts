import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { delimiter } from 'node:path';
import { pathToFileURL } from 'node:url';
import { ann, useInstallation } from '../cli/helpers.ts';
import { eventually } from '../support/mock-host.ts';
import { expectScaledLogo, expectWorkingServer, run } from './helpers.ts';

const site = useInstallation();

/** A user's shell: the machine's own Node, and none of what `npm run` adds. */
const PATH = process.env.PATH.split(delimiter)
  .filter((folder) => !folder.includes('node_modules'))
  .join(delimiter);
const added = /^npm_(?!config_(registry|userconfig|cache|.*proxy))|^(NODE|INIT_CWD)$/;
const env = { ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !added.test(name))), PATH };

async function freshClone() {
  await run('git', ['clone', '--quiet', '.', site.path('clone')]);
  return site.path('clone');
}

async function expectToServe(program) {
  const command = [program];
  await site.run(['user', 'add', ann.name, '--password-stdin'], { PATH }, { command, input: ann.password });
  const server = await site.serve({ PATH }, { command });
  await expectWorkingServer(server.url);
  expect((await server.stop()).code).toBe(0);
  await expectScaledLogo((input) => site.run(['scale-logo'], { PATH }, { command, input }));
}

test('the package from npm pack installs and serves', async () => {
  const { stdout } = await run('npm', ['pack', '--silent', '--pack-destination', site.path()], { env });
  const install = [
    'install',
    '--global',
    '--prefix',
    site.path('prefix'),
    '--prefer-offline',
    site.path(stdout.trim()),
  ];
  await run('npm', install, { env, cwd: site.path() });
  await expectToServe(site.path('prefix', 'bin', 'earmark'));
});

test('the last commit installs from a git URL and serves', async () => {
  const url = `git+${pathToFileURL(process.cwd())}`;
  writeFileSync(site.path('package.json'), '{}');
  await run('npm', ['install', '--prefer-offline', url], { env, cwd: site.path() });
  await expectToServe(site.path('node_modules', '.bin', 'earmark'));
});

test('the last commit installs globally from a git URL and serves, even if npm drops the optional packages', async () => {
  const flags = ['--global', '--prefix', site.path('prefix'), '--install-links', '--prefer-offline'];
  await run('npm', ['install', ...flags, `git+${pathToFileURL(process.cwd())}`], { env, cwd: site.path() });
  // Whether npm does so depends on a race.
  for (const name of [`node-linux-${process.arch}`, `@img/sharp-libvips-linux-${process.arch}`]) {
    rmSync(site.path('prefix/lib/node_modules/earmark/node_modules', name), { recursive: true, force: true });
  }
  await expectToServe(site.path('prefix', 'bin', 'earmark'));
});

test('in a fresh clone, npm start alone serves, and SIGTERM stops it cleanly', async () => {
  const settings = {
    HOST: '127.0.0.1',
    PORT: '0',
    DISABLED_FEATURES: 'feeds',
    DATA_DIR: site.path('data'),
    DATABASE_URL: '',
  };
  const npm = spawn('npm', ['start'], {
    cwd: await freshClone(),
    env: { ...env, ...settings },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const ended = once(npm, 'close');
  let log = '';
  npm.stdout.on('data', (text) => (log += text));
  try {
    await eventually(() => log.includes('"url"') || npm.exitCode !== null, 600);
    await site.addAnn();
    await expectWorkingServer(/"url":"([^"]+)"/.exec(log)[1]);
  } finally {
    npm.kill('SIGTERM');
  }
  expect(await ended).toEqual([0, null]);
  expect(log).toContain('Stopping');
});

test('in a fresh clone, npm test alone runs tests', async () => {
  const { stderr } = await run('npm', ['test', '--', 'test/cli/user'], { cwd: await freshClone(), env });
  expect(stderr).toMatch(/Tests: +\d+ passed/);
});

test('in a fresh clone, npm run build:binary alone builds an executable that serves', async () => {
  const cwd = await freshClone();
  await run('npm', ['run', 'build:binary', '--', process.arch], { cwd, env });
  await expectToServe(site.path('clone', 'dist', 'bin', `earmark-linux-${process.arch}`));
});

// A shell remembers where it found `node`, and so would miss the newer one that the first command installs.
test('no script calls node again in the shell that installed the dependencies', () => {
  const { scripts } = JSON.parse(readFileSync('package.json', 'utf8'));
  expect(Object.values(scripts).filter((line) => /prepare\.js.*\bnode\b/.test(line))).toEqual([]);
});
