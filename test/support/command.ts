import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { tmpdir } from 'node:os';
import { fileURLToPath } from 'node:url';

export const launcher = fileURLToPath(new URL('../../bin/earmark.js', import.meta.url));

/** Starts the built `earmark` with only the settings given, away from any `.env` of the checkout. */
function start(args, { env = {}, cwd = env.DATA_DIR ?? tmpdir(), command = [process.execPath, launcher] }) {
  const settings = {
    PATH: process.env.PATH,
    HOST: '127.0.0.1',
    PORT: '0',
    DISABLED_FEATURES: 'feeds',
    APPLE_DIRECTORY: 'off',
    ...env,
  };
  const child = spawn(command[0], [...command.slice(1), ...args], { env: settings, cwd });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) child[name].setEncoding('utf8').on('data', (text) => (output[name] += text));
  return { child, output, ended: once(child, 'close').then(([code]) => ({ code, ...output })) };
}

/** Runs a command to its end: `{ code, stdout, stderr }`. */
export function earmark(args, { input = '', ...options } = {}) {
  const { child, ended } = start(args, options);
  child.stdin.on('error', () => {}).end(input);
  return ended;
}

/** Runs `earmark serve` as a process of its own, and resolves once it listens. */
export async function spawnServer(options) {
  const { child, output, ended } = start(['serve'], options);
  const url = await new Promise((resolve, reject) => {
    child.stdout.on('data', () => {
      const found = /"url":"([^"]+)"/.exec(output.stdout);
      if (found) resolve(found[1]);
    });
    void ended.then(({ stderr }) => reject(new Error(`The server ended: ${stderr}`)));
  });
  return { url, child, output, stop: (signal = 'SIGTERM') => (child.kill(signal), ended) };
}
