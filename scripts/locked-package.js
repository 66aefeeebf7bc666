import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync } from 'node:fs';

const CACHE = 'dist/cache';

/** The folder of a package in its locked version. npm installs only those for this machine, so another is fetched. */
export function lockedPackage(name) {
  const { version, integrity } = JSON.parse(readFileSync('package-lock.json', 'utf8')).packages[`node_modules/${name}`];
  const manifest = `node_modules/${name}/package.json`;
  if (existsSync(manifest) && JSON.parse(readFileSync(manifest, 'utf8')).version === version)
    return `node_modules/${name}`;

  const folder = `${CACHE}/${name.replace('@', '').replace('/', '-')}-${version}`;
  const archive = `${folder}.tgz`;
  const isIntact = () =>
    existsSync(archive) &&
    `sha512-${createHash('sha512').update(readFileSync(archive)).digest('base64')}` === integrity;
  mkdirSync(folder, { recursive: true });
  if (!isIntact()) {
    execFileSync('npm', ['pack', `${name}@${version}`, '--pack-destination', CACHE, '--loglevel=error'], {
      stdio: ['ignore', 'ignore', 2],
    });
    if (!isIntact()) throw new Error(`${archive} does not have the checksum that package-lock.json gives.`);
  }
  execFileSync('tar', ['-xzf', archive, '-C', folder, '--strip-components=1', '--no-same-owner']);
  return folder;
}
