// In the single executable, this module takes the place of better-sqlite3's and sharp's own search for their addons.
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { getAssetKeys, getRawAsset } from 'node:sea';
import { loadConfig } from '../config.ts';
import { invalid } from '../errors.ts';

/** Like a module's exports, an addon is loaded once for the process. */
const addons = new Map<string, object>();

/** The folder is new and private, so no other process can swap the files; once loaded, they are not needed. */
function loadThrough(parent: string, name: string): object {
  const folder = mkdtempSync(join(parent, '.earmark-addon-'));
  try {
    const keys = getAssetKeys().filter((key) => key.startsWith(`${name}/`));
    for (const key of keys) {
      mkdirSync(dirname(join(folder, key)), { recursive: true });
      writeFileSync(join(folder, key), new Uint8Array(getRawAsset(key)), { mode: 0o500 });
    }
    const addon = keys.find((key) => key.endsWith('.node'))!;
    const module = { exports: {} };
    process.dlopen(module, join(folder, addon));
    return module.exports;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** Any of these may be full, read-only or mounted noexec. */
function load(name: string): object {
  const folders = [tmpdir(), loadConfig().dataDir, '/dev/shm', '/var/tmp', process.env.HOME, dirname(process.execPath)];
  let firstError: Error | undefined;
  for (const folder of folders.filter((path) => path !== undefined)) {
    try {
      return loadThrough(folder, name);
    } catch (error) {
      firstError ??= error as Error;
    }
  }
  throw invalid(
    `Cannot load ${name} (${firstError?.message}). Set TMPDIR to a writable folder that allows programs to run.`,
  );
}

/** An addon is the assets in the folder of its name: itself, and the libraries that it needs. */
export function addonOf(name: 'SQLite' | 'sharp'): object {
  if (!addons.has(name)) addons.set(name, load(name));
  return addons.get(name)!;
}

/** What better-sqlite3 calls. */
export const getBinding = (): object => addonOf('SQLite');
