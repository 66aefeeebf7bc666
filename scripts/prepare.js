// Makes a checkout ready to run: installs the dependencies if any is missing or outdated, then builds.
import { execSync } from 'node:child_process';
import { cpSync, existsSync, linkSync, readFileSync, rmSync } from 'node:fs';

const readJson = (path) => JSON.parse(readFileSync(path, 'utf8'));

function isInstalled() {
  const { packages } = readJson('package-lock.json');
  const { dependencies, devDependencies } = packages[''];
  return Object.keys({ ...dependencies, ...devDependencies }).every((name) => {
    const folder = `node_modules/${name}`;
    return existsSync(folder) && readJson(`${folder}/package.json`).version === packages[folder].version;
  });
}

/**
 * Given a git URL and --global, npm prepares the clone with a second global install, which moves the target folder while
 * the first unpacks Node into it. The first then deletes that Node as a failed option, so the package carries a spare.
 * sharp's compiled parts are options too.
 */
function placeSpares() {
  const { npm_config_global, _PACOTE_NO_PREPARE_: isSecondInstall } = process.env;
  const node = `node_modules/node-${process.platform}-${process.arch}/bin/node`;
  rmSync('dist/node', { force: true });
  rmSync('dist/node_modules', { recursive: true, force: true });
  if (npm_config_global !== 'true' || isSecondInstall) return;
  if (existsSync(node)) linkSync(node, 'dist/node');
  for (const name of ['sharp', '@img'])
    cpSync(`node_modules/${name}`, `dist/node_modules/${name}`, { recursive: true });
}

if (!isInstalled()) {
  console.error('Installing dependencies…');
  // A global install from git passes its own flags down to this one.
  execSync('npm ci --global=false --include=dev --include=optional --ignore-scripts --loglevel=error', {
    stdio: ['ignore', 2, 2],
  });
}
await import('./build.js');
placeSpares();
