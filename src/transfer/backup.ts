import { accessSync, constants, existsSync, realpathSync, statSync } from 'node:fs';
import { open, rm } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import type { Readable } from 'node:stream';
import type { Config } from '../config.ts';
import { codeOf, conflict, invalid } from '../errors.ts';
import { handToFolderOwner } from '../storage/files.ts';
import { inspect } from '../storage/inspect.ts';
import { lockDataFolder, lockPath } from '../storage/lock.ts';
import { requireDatabase } from '../storage/open.ts';
import { alreadyThere, draftIn, snapshot, type SnapshotOptions } from '../storage/snapshot.ts';
import { databasePath } from '../storage/sqlite.ts';

function realPath(path: string): string {
  if (existsSync(path)) return realpathSync(path);
  return join(realPath(dirname(resolve(path))), basename(path));
}

/** Refuses a path that leads to the database in use, its lock or a side file of it. */
export function refuseLiveFile(dataDir: string, path: string): void {
  const stem = realPath(path).replace(/-(wal|shm|journal)$/, '');
  if ([databasePath(dataDir), lockPath(dataDir)].some((live) => realPath(live) === stem)) {
    throw invalid(`${path} belongs to the database in use. Name another file.`);
  }
}

function checkTarget(dataDir: string, target: string, replace: boolean): void {
  refuseLiveFile(dataDir, target);
  try {
    accessSync(`${dirname(target)}/`, constants.W_OK);
  } catch (error) {
    if (codeOf(error) === 'EACCES') throw error;
    throw invalid(`Cannot write ${target} (${codeOf(error)}). Check that its folder exists and is writable.`);
  }
  if (!existsSync(target)) return;
  if (!statSync(target).isFile()) throw invalid(`${target} is a folder or a device. Name a file.`);
  if (!replace) throw alreadyThere(target);
}

const holdsAccounts = (path: string): Promise<boolean> =>
  inspect(path, (connection) => !!connection.prepare('select 1 from users').get());

/** A server that was once started in the wrong folder has left an empty database there. */
async function refuseEmptyOverFull(source: string, target: string): Promise<void> {
  if (!(await holdsAccounts(target).catch(() => false)) || (await holdsAccounts(source))) return;
  throw conflict(`${source} has no accounts, so it does not replace ${target}, which has. Check DATA_DIR.`);
}

/** Writes a verified copy of the database. Verifying blocks, so the server leaves this to a process of its own. */
export async function backUp(
  config: Config,
  target: string,
  { replace = false, signal }: SnapshotOptions,
): Promise<void> {
  const { dataDir, backupDir } = config;
  const source = databasePath(dataDir);
  await requireDatabase(config);
  checkTarget(dataDir, target, replace);
  await refuseEmptyOverFull(source, target);
  const finish = dirname(target) === backupDir ? handToFolderOwner : undefined;
  const unlock = lockDataFolder(dataDir, 'shared');
  await snapshot(source, realPath(target), { replace, signal, finish }).finally(unlock);
}

/** The bytes of a verified copy. It is made beside the database, as the temporary folder may be held in memory. */
export async function backupStream(config: Config, signal?: AbortSignal): Promise<Readable> {
  const draft = draftIn(config.dataDir);
  await backUp(config, draft, { signal });
  const file = await open(draft).finally(() => rm(draft));
  return file.createReadStream();
}
