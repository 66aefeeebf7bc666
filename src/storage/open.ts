import { join } from 'node:path';
import type { Logger } from 'pino';
import type { Config } from '../config.ts';
import { codeOf, invalid, Refusal } from '../errors.ts';
import { isPresent } from '../runtime/access.ts';
import { createLogger } from '../runtime/log.ts';
import { handToFolderOwner, makeBackupFolder } from './files.ts';
import { DAMAGED, inspect, schemaOf } from './inspect.ts';
import { lockDataFolder } from './lock.ts';
import { migrate, pendingMigrations, readSchema } from './migrate.ts';
import { openPostgres } from './postgres.ts';
import { requireRightToCreate } from './postgres-rights.ts';
import { tlsAdvice } from './postgres-tls.ts';
import { snapshot } from './snapshot.ts';
import { databasePath, openSqlite } from './sqlite.ts';
import type { Store } from './store.ts';

export const RESTORE_ADVICE = 'Put a backup in its place with "earmark restore FILE", which keeps the damaged file.';

export const NO_DATABASE = 'no_database';

const INSUFFICIENT_PRIVILEGE = '42501';

/** Connects without changing anything. A failure names the server, but never the password. */
export async function connectPostgres(url: string, log: Logger): Promise<Store> {
  const store = await openPostgres(url, log);
  try {
    await readSchema(store);
    return store;
  } catch (error) {
    await store.close();
    if (codeOf(error) === INSUFFICIENT_PRIVILEGE) {
      throw invalid(
        `The PostgreSQL tables belong to another role (${(error as Error).message}). Name their owner in DATABASE_URL, ` +
          'or restore the dump again as this role, with pg_restore --no-owner.',
      );
    }
    const place = URL.parse(url)?.host;
    // Node's own advice on certificates is for those who start it themselves.
    const reason = (error as Error).message.replace(/; if the root CA .*/, '') || codeOf(error);
    const advice = tlsAdvice(error as Error) ?? 'Check DATABASE_URL, and that it runs.';
    throw invalid(`Cannot use PostgreSQL${place ? ` at ${place}` : ''} (${reason}). ${advice}`);
  }
}

/** Refuses where the settings lead to no database yet, and makes nothing. */
export async function requireDatabase({ databaseUrl, dataDir }: Config): Promise<void> {
  const path = databasePath(dataDir);
  let absence = `There is no database at ${path}. Run this in the server's folder, or set DATA_DIR as it is set there.`;
  if (databaseUrl) {
    const store = await connectPostgres(databaseUrl, createLogger('silent', process.stderr));
    if ((await readSchema(store).finally(() => store.close())).tables.length > 0) return;
    const { host = '', pathname = '' } = URL.parse(databaseUrl) ?? {};
    absence = `The PostgreSQL database ${host}${pathname} has no tables. Set DATABASE_URL as it is set for the server.`;
  } else if (isPresent(path)) return;
  throw new Refusal(404, NO_DATABASE, absence);
}

/** Refuses a file that this version must not write to, and backs up one that it is about to migrate. */
async function prepareFile({ dataDir, backupDir }: Config, log: Logger): Promise<void> {
  const path = databasePath(dataDir);
  if (!isPresent(path)) return;
  const schema = await inspect(path, schemaOf);
  const [next] = pendingMigrations(schema, path);
  if (!next || schema.applied.length === 0) return;
  // One name for each migration, so that a start that keeps failing does not fill the disk.
  const file = join(makeBackupFolder(backupDir), `before-${next}.db`);
  await snapshot(path, file, { replace: true, finish: handToFolderOwner });
  log.info({ file }, 'Backed up the database before upgrading it');
}

async function openFile(config: Config, log: Logger): Promise<Store> {
  const { dataDir } = config;
  const unlock = lockDataFolder(dataDir, 'shared');
  try {
    await prepareFile(config, log);
    const store = openSqlite(databasePath(dataDir));
    return { ...store, close: () => store.close().finally(unlock) };
  } catch (error) {
    unlock();
    throw codeOf(error) === DAMAGED ? invalid(`${(error as Error).message} ${RESTORE_ADVICE}`) : error;
  }
}

/** Opens the database that the settings name, with its schema up to date. */
export async function openStore(config: Config, log: Logger): Promise<Store> {
  const { databaseUrl } = config;
  const store = await (databaseUrl ? connectPostgres(databaseUrl, log) : openFile(config, log));
  try {
    if (pendingMigrations(await readSchema(store)).length > 0) await requireRightToCreate(store);
    await migrate(store);
  } catch (error) {
    await store.close();
    throw error;
  }
  return store;
}
