import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Logger } from 'pino';
import type { Config } from '../config.ts';
import { codeOf, invalid } from '../errors.ts';
import { handToFolderOwner, makeBackupFolder } from './files.ts';
import { DAMAGED, inspect, schemaOf } from './inspect.ts';
import { lockDataFolder } from './lock.ts';
import { migrate, pendingMigrations, readSchema } from './migrate.ts';
import { openPostgres } from './postgres.ts';
import { snapshot } from './snapshot.ts';
import { databasePath, openSqlite } from './sqlite.ts';
import type { Store } from './store.ts';

export const RESTORE_ADVICE = 'Put a backup in its place with "earmark restore FILE", which keeps the damaged file.';

/** Connects without changing anything. A failure names the server, but never the password. */
export async function connectPostgres(url: string, log: Logger): Promise<Store> {
  const store = await openPostgres(url, log);
  try {
    await readSchema(store);
    return store;
  } catch (error) {
    await store.close();
    const place = URL.parse(url)?.host;
    const reason = (error as Error).message || codeOf(error);
    throw invalid(
      `Cannot use PostgreSQL${place ? ` at ${place}` : ''} (${reason}). Check DATABASE_URL, and that it runs.`,
    );
  }
}

/** Refuses a file that this version must not write to, and backs up one that it is about to migrate. */
async function prepareFile(dataDir: string, log: Logger): Promise<void> {
  const path = databasePath(dataDir);
  if (!existsSync(path)) return;
  const schema = await inspect(path, schemaOf);
  const [next] = pendingMigrations(schema, path);
  if (!next || schema.applied.length === 0) return;
  // One name for each migration, so that a start that keeps failing does not fill the disk.
  const file = join(makeBackupFolder(dataDir), `before-${next}.db`);
  await snapshot(path, file, { replace: true, finish: handToFolderOwner });
  log.info({ file }, 'Backed up the database before upgrading it');
}

async function openFile(dataDir: string, log: Logger): Promise<Store> {
  const unlock = lockDataFolder(dataDir, 'shared');
  try {
    await prepareFile(dataDir, log);
    const store = openSqlite(databasePath(dataDir));
    return { ...store, close: () => store.close().finally(unlock) };
  } catch (error) {
    unlock();
    throw codeOf(error) === DAMAGED ? invalid(`${(error as Error).message} ${RESTORE_ADVICE}`) : error;
  }
}

/** Opens the database that the settings name, with its schema up to date. */
export async function openStore({ databaseUrl, dataDir }: Config, log: Logger): Promise<Store> {
  const store = await (databaseUrl ? connectPostgres(databaseUrl, log) : openFile(dataDir, log));
  try {
    await migrate(store);
  } catch (error) {
    await store.close();
    throw error;
  }
  return store;
}
