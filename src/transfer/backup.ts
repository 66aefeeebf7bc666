import { accessSync, constants, existsSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { codeOf, invalid } from '../errors.ts';
import { backupFolder, handToFolderOwner } from '../storage/files.ts';
import { lockDataFolder } from '../storage/lock.ts';
import { alreadyThere, snapshot, type SnapshotOptions } from '../storage/snapshot.ts';
import { databasePath } from '../storage/sqlite.ts';

function realPath(path: string): string {
  if (existsSync(path)) return realpathSync(path);
  return join(realPath(dirname(resolve(path))), basename(path));
}

/** Refuses a path that leads to the database in use, its lock or a side file of it. */
export function refuseLiveFile(dataDir: string, path: string): void {
  const stem = realPath(path).replace(/-(wal|shm|journal)$/, '');
  if ([databasePath(dataDir), join(dataDir, 'earmark.lock')].some((live) => realPath(live) === stem)) {
    throw invalid(`${path} belongs to the database in use. Name another file.`);
  }
}

function checkTarget(dataDir: string, target: string, replace: boolean): void {
  refuseLiveFile(dataDir, target);
  try {
    accessSync(`${dirname(target)}/`, constants.W_OK);
  } catch (error) {
    throw invalid(`Cannot write ${target} (${codeOf(error)}). Check that its folder exists and is writable.`);
  }
  if (!existsSync(target)) return;
  if (!statSync(target).isFile()) throw invalid(`${target} is a folder or a device. Name a file.`);
  if (!replace) throw alreadyThere(target);
}

/** Writes a verified copy of the database. Verifying blocks, so the server leaves this to a process of its own. */
export async function backUp(
  dataDir: string,
  target: string,
  { replace = false, signal }: SnapshotOptions,
): Promise<void> {
  const source = databasePath(dataDir);
  if (existsSync(dataDir)) accessSync(dataDir, constants.X_OK);
  if (!existsSync(source))
    throw invalid(`There is no database at ${source}. Set DATA_DIR as it is set for the server.`);
  checkTarget(dataDir, target, replace);
  const finish = dirname(target) === backupFolder(dataDir) ? handToFolderOwner : undefined;
  const unlock = lockDataFolder(dataDir, 'shared');
  await snapshot(source, realPath(target), { replace, signal, finish }).finally(unlock);
}
