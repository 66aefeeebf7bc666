// In the single executable, this module takes the place of better-sqlite3's own search for its addon.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { getRawAsset } from 'node:sea';
import { loadConfig } from '../config.ts';
import { invalid } from '../errors.ts';

/** Like a module's exports, an addon is loaded once for the process. */
let addon: object | undefined;

/** The folder is new and private, so no other process can swap the file; once loaded, the file is not needed. */
function loadThrough(parent: string): object {
  const folder = mkdtempSync(join(parent, '.earmark-addon-'));
  try {
    const file = join(folder, 'sqlite.node');
    writeFileSync(file, new Uint8Array(getRawAsset('sqlite.node')), { mode: 0o500 });
    const module = { exports: {} };
    process.dlopen(module, file);
    return module.exports;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** Any of these may be full, read-only or mounted noexec. */
function load(): object {
  const folders = [tmpdir(), loadConfig().dataDir, '/dev/shm', '/var/tmp', process.env.HOME, dirname(process.execPath)];
  let firstError: Error | undefined;
  for (const folder of folders.filter((path) => path !== undefined)) {
    try {
      return loadThrough(folder);
    } catch (error) {
      firstError ??= error as Error;
    }
  }
  throw invalid(
    `Cannot load SQLite (${firstError?.message}). Set TMPDIR to a writable folder that allows programs to run.`,
  );
}

export const getBinding = (): object => (addon ??= load());
