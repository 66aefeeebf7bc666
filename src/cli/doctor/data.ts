import { accessSync, constants, existsSync, statSync } from 'node:fs';
import type { Config } from '../../config.ts';
import { codeOf } from '../../errors.ts';
import { DAY } from '../../formats/time.ts';
import { isPresent, nearestExisting } from '../../runtime/access.ts';
import { createLogger } from '../../runtime/log.ts';
import { checkIntegrity, DAMAGED, inspect, schemaOf } from '../../storage/inspect.ts';
import { lockPath } from '../../storage/lock.ts';
import { pendingMigrations, readSchema, type Schema } from '../../storage/migrate.ts';
import { NETWORK_ADVICE, networkFolderWarning } from '../../storage/network-folder.ts';
import { connectPostgres, RESTORE_ADVICE } from '../../storage/open.ts';
import { requireRightToCreate } from '../../storage/postgres-rights.ts';
import { freeBytes, megabytes } from '../../storage/snapshot.ts';
import { databasePath } from '../../storage/sqlite.ts';
import { lastDailyBackup } from '../../transfer/backup-schedule.ts';
import { dayOf, failure, type Finding, ok, warning } from './finding.ts';

const NEARLY_FULL = 10e6;
const HEADROOM = 100e6;

/** Throws unless this user may change what is at a path, or make it. */
function requireWritable(path: string): void {
  try {
    accessSync(isPresent(path) ? path : nearestExisting(path), constants.R_OK | constants.W_OK);
  } catch (error) {
    throw Object.assign(error as Error, { path });
  }
}

export function checkDataFolder(config: Config): Finding {
  const { dataDir, databaseUrl } = config;
  if (databaseUrl) return ok('Not used with PostgreSQL.');
  const folder = nearestExisting(dataDir);
  if (!statSync(folder).isDirectory()) return failure(`${folder} is not a folder.`, 'Set DATA_DIR to a folder.');
  for (const path of [dataDir, databasePath(dataDir), lockPath(dataDir)]) requireWritable(path);
  const network = networkFolderWarning(config);
  if (network) return warning(network, NETWORK_ADVICE);
  if (folder !== dataDir) {
    return warning(
      `${dataDir} does not exist yet.`,
      'The first start makes it. If you have data elsewhere, set DATA_DIR.',
    );
  }
  if (statSync(dataDir).mode & 0o077)
    return warning(`Other users can look into ${dataDir}.`, `Run: chmod 700 ${dataDir}`);
  return ok(`${dataDir} is writable and private.`);
}

function judgeSchema(schema: Schema, name: string, verdict: string): Finding {
  const pending = pendingMigrations(schema, name);
  if (schema.applied.length === 0) return warning(`${name} has no tables yet.`, 'Start the server, which makes them.');
  if (pending.length > 0) return warning(`${name} is from an older Earmark.`, 'Start the server, which upgrades it.');
  return ok(`${name} ${verdict}, and is up to date.`);
}

export async function checkDatabase({ dataDir, databaseUrl }: Config): Promise<Finding> {
  if (databaseUrl) {
    const store = await connectPostgres(databaseUrl, createLogger('silent', process.stderr));
    try {
      const schema = await readSchema(store);
      if (pendingMigrations(schema).length > 0) await requireRightToCreate(store);
      return judgeSchema(schema, 'The PostgreSQL database', 'answers');
    } finally {
      await store.close();
    }
  }
  const path = databasePath(dataDir);
  if (!isPresent(path)) return warning(`There is none at ${path}.`, 'Start the server, or run "earmark restore FILE".');
  try {
    return await inspect(path, (connection) => {
      checkIntegrity(connection);
      return judgeSchema(schemaOf(connection), path, 'passes the integrity check');
    });
  } catch (error) {
    if (codeOf(error) !== DAMAGED) throw error;
    return failure((error as Error).message, RESTORE_ADVICE);
  }
}

export function judgeSpace(free: number, databaseSize: number): Finding {
  const fix = 'Free some space, lower BACKUP_KEEP, or move DATA_DIR to a larger disk.';
  if (free < NEARLY_FULL) return failure(`Only ${megabytes(free)} is free, so uploads may be refused.`, fix);
  // A restore needs room for the backup and for the database that it replaces.
  if (free < 2 * databaseSize + HEADROOM)
    return warning(`Only ${megabytes(free)} is free: little room for backups.`, fix);
  return ok(`${megabytes(free)} is free, and the database takes ${megabytes(databaseSize)}.`);
}

export function checkDiskSpace({ dataDir, databaseUrl }: Config): Finding {
  if (databaseUrl) return ok("Not checked: the data is on PostgreSQL's disk.");
  const path = databasePath(dataDir);
  return judgeSpace(freeBytes(nearestExisting(dataDir)), existsSync(path) ? statSync(path).size : 0);
}

export async function checkBackups({ backupDir, databaseUrl, backupKeep }: Config, now: number): Promise<Finding> {
  if (databaseUrl) return ok('Not checked: back PostgreSQL up with pg_dump.');
  // An upgrade and a restore write there too.
  requireWritable(backupDir);
  if (backupKeep === 0) return ok('Daily backups are off (BACKUP_KEEP=0).');
  const last = await lastDailyBackup(backupDir);
  if (now - last < 2 * DAY) return ok(`The newest daily backup is from ${dayOf(last)}.`);
  return warning(
    last ? `The newest daily backup is from ${dayOf(last)}.` : 'There is no daily backup yet.',
    'A server with an account takes one a minute after it starts. If it does not, its log says why.',
  );
}
