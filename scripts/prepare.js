// Makes a checkout ready to run: installs the dependencies if any is missing or outdated, then builds.
import { execSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';

const readJson = (path) => JSON.parse(readFileSync(path, 'utf8'));

function isInstalled() {
  const { packages } = readJson('package-lock.json');
  const { dependencies, devDependencies } = packages[''];
  return Object.keys({ ...dependencies, ...devDependencies }).every((name) => {
    const folder = `node_modules/${name}`;
    return existsSync(folder) && readJson(`${folder}/package.json`).version === packages[folder].version;
  });
}

if (!isInstalled()) {
  console.error('Installing dependencies…');
  // A global install from git passes its own flags down to this one.
  execSync('npm ci --global=false --include=dev --include=optional --ignore-scripts --loglevel=error', {
    stdio: ['ignore', 2, 2],
  });
}
await import('./build.js');
