import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { earmark, spawnServer } from '../../test/support/command.ts';

/** Long past, so that a test that forgot to set its clock fails at once and not in a year. */
const START = Date.UTC(2025, 5, 2, 9) / 1000;

/** Replies name this address, and so not the port of the day. */
export const SETTINGS = { BASE_URL: 'http://earmark.example', BACKUP_KEEP: '0' };

const git = (...args) => execFileSync('git', args, { encoding: 'utf8' }).trim();

function checkOut(source, work) {
  if (existsSync(join(source, 'dist/earmark.js'))) {
    const commit = existsSync(join(source, '.git')) ? git('-C', source, 'rev-parse', 'HEAD') : undefined;
    return { folder: resolve(source), commit };
  }
  const [commit, folder] = [git('rev-parse', '--verify', `${source}^{commit}`), join(work, 'release')];
  mkdirSync(folder);
  git('archive', '--output', `${folder}.tar`, commit);
  execFileSync('tar', ['-xf', `${folder}.tar`, '-C', folder]);
  execFileSync(process.execPath, ['scripts/prepare.js'], { cwd: folder, stdio: 'inherit' });
  return { folder, commit };
}

/** A commit or a built checkout, ready to run on a clock that moves only when told to. */
export function openRelease(source, work) {
  const { folder, commit } = checkOut(source, work);
  const clock = join(work, 'clock');
  const command = [process.execPath, '--import', import.meta.resolve('./probe.js'), join(folder, 'bin/earmark.js')];
  const options = (env) => ({ command, cwd: work, env: { ...SETTINGS, FIXTURE_CLOCK: clock, ...env } });
  const release = {
    folder,
    commit,
    version: JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')).version,
    now: START,
    wait(seconds) {
      writeFileSync(`${clock}.new`, String((release.now += seconds)));
      renameSync(`${clock}.new`, clock);
    },
    async run(args, env = {}, input = '') {
      const result = await earmark(args, { ...options(env), input });
      if (result.code !== 0) throw new Error(`earmark ${args.join(' ')} failed: ${result.stderr}`);
      return result;
    },
    /** Feed fetching is off unless `env` sets DISABLED_FEATURES. */
    async serve(env, work) {
      const server = await spawnServer(options(env));
      return work(server.url).finally(() => server.stop());
    },
  };
  release.wait(0);
  return release;
}
