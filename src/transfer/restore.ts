import Sqlite from 'better-sqlite3';
import { accessSync, chmodSync, constants, copyFileSync, createWriteStream, existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type { Config } from '../config.ts';
import { invalid, Refusal } from '../errors.ts';
import { trustedTime } from '../runtime/wall-clock.ts';
import { flush, handToFolderOwner, makeBackupFolder, makePrivateFolder } from '../storage/files.ts';
import { inspect, requireEarmark } from '../storage/inspect.ts';
import { lockDataFolder } from '../storage/lock.ts';
import { draftIn, snapshot } from '../storage/snapshot.ts';
import { databasePath } from '../storage/sqlite.ts';
import { refuseLiveFile } from './backup.ts';

/** Copies the database in use byte for byte, with its log, as it may be too damaged to open. Returns the copy's path. */
function keepCurrent({ dataDir, backupDir }: Config): string | undefined {
  const live = databasePath(dataDir);
  const suffixes = ['', '-wal'].filter((suffix) => existsSync(live + suffix));
  if (suffixes.length === 0) return undefined;
  const folder = makeBackupFolder(backupDir);
  // A failed copy names its source, whichever side refused it.
  accessSync(folder, constants.W_OK);
  const kept = join(folder, `replaced-${new Date().toISOString().replace(/[:.]/g, '')}.db`);
  try {
    for (const suffix of suffixes) {
      copyFileSync(live + suffix, kept + suffix, constants.COPYFILE_FICLONE);
      chmodSync(kept + suffix, 0o600);
      handToFolderOwner(kept + suffix);
      flush(kept + suffix);
    }
  } catch (error) {
    for (const suffix of suffixes) rmSync(kept + suffix, { force: true });
    throw error;
  }
  flush(folder);
  return kept;
}

/** The accounts' clocks, as far as they can be read. Closing merges the log, so the file stays whole without it. */
function readClocks(path: string): Map<string, number> {
  const clocks = new Map<string, number>();
  let connection: Sqlite.Database | undefined;
  try {
    connection = new Sqlite(path, { fileMustExist: true });
    const rows = connection.prepare<[], [string, number]>('select name_key, clock from users').raw();
    for (const [name, clock] of rows.iterate()) if (Number.isInteger(clock)) clocks.set(name, trustedTime(clock));
  } catch {
    // A missing or damaged database is the usual reason for a restore.
  } finally {
    connection?.close();
  }
  return clocks;
}

/** Apps hold cursors from after the backup, and would never ask for a change that is stamped below them. */
function raiseClocks(path: string, clocks: Map<string, number>, now: number): void {
  const connection = new Sqlite(path);
  try {
    connection.function('former_clock', (name) => clocks.get(name as string) ?? 0);
    connection.prepare('update users set clock = max(clock, former_clock(name_key), ?)').run(trustedTime(now));
  } finally {
    connection.close();
  }
}

/** Puts a backup in the place of the database. Returns where the former one is kept, if there was one. */
export async function restore(
  config: Config,
  file: string,
  now: number,
  signal?: AbortSignal,
): Promise<string | undefined> {
  const { dataDir } = config;
  refuseLiveFile(dataDir, file);
  await inspect(file, requireEarmark);
  const live = databasePath(dataDir);
  const unlock = lockDataFolder(dataDir, 'exclusive');
  let kept: string | undefined;
  const finish = (draft: string): void => {
    kept = keepCurrent(config);
    raiseClocks(draft, readClocks(live), now);
    handToFolderOwner(draft);
  };
  await snapshot(file, live, { replace: true, signal, finish }).finally(unlock);
  return kept;
}

/** SQLite reads only files, so the input is put beside the database first. */
export async function restoreStream(
  config: Config,
  input: Readable,
  now: number,
  signal?: AbortSignal,
): Promise<string | undefined> {
  makePrivateFolder(config.dataDir);
  const draft = draftIn(config.dataDir);
  try {
    await pipeline(input, createWriteStream(draft, { flags: 'wx', mode: 0o600 }), { signal });
    return await restore(config, draft, now, signal);
  } catch (error) {
    throw error instanceof Refusal ? invalid(error.message.replace(draft, 'The input')) : error;
  } finally {
    rmSync(draft, { force: true });
  }
}
