import { accessSync, constants, existsSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Config } from '../../config.ts';
import { codeOf } from '../../errors.ts';
import { createLogger } from '../../runtime/log.ts';
import { backupFolder } from '../../storage/files.ts';
import { checkIntegrity, DAMAGED, inspect, schemaOf } from '../../storage/inspect.ts';
import { pendingMigrations, readSchema, type Schema } from '../../storage/migrate.ts';
import { connectPostgres, RESTORE_ADVICE } from '../../storage/open.ts';
import { freeBytes, megabytes } from '../../storage/snapshot.ts';
import { databasePath } from '../../storage/sqlite.ts';
import { lastDailyBackup } from '../../transfer/backup-schedule.ts';
import { DAY, dayOf, failure, type Finding, ok, warning } from './finding.ts';

const NEARLY_FULL = 10e6;
const HEADROOM = 100e6;

const nearestExisting = (path: string): string => (existsSync(path) ? path : nearestExisting(dirname(path)));

export function checkDataFolder({ dataDir, databaseUrl }: Config): Finding {
  if (databaseUrl) return ok('Not used with PostgreSQL.');
  const folder = nearestExisting(dataDir);
  if (!statSync(folder).isDirectory()) return failure(`${folder} is not a folder.`, 'Set DATA_DIR to a folder.');
  for (const path of [folder, databasePath(dataDir), backupFolder(dataDir)].filter(existsSync)) {
    try {
      accessSync(path, constants.R_OK | constants.W_OK);
    } catch (error) {
      return failure(
        `This user may not write to ${path} (${codeOf(error)}).`,
        "Run as the server's user, give that user the folder with chown -R, or set DATA_DIR.",
      );
    }
  }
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
    return judgeSchema(await readSchema(store).finally(() => store.close()), 'The PostgreSQL database', 'answers');
  }
  const path = databasePath(dataDir);
  if (!existsSync(path))
    return warning(`There is none at ${path}.`, 'Start the server, or run "earmark restore FILE".');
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

export async function checkBackups({ dataDir, databaseUrl, backupKeep }: Config, now: number): Promise<Finding> {
  if (databaseUrl) return ok('Not checked: back PostgreSQL up with pg_dump.');
  if (backupKeep === 0) return ok('Daily backups are off (BACKUP_KEEP=0).');
  const last = await lastDailyBackup(dataDir);
  if (now - last < 2 * DAY) return ok(`The newest daily backup is from ${dayOf(last)}.`);
  return warning(
    last ? `The newest daily backup is from ${dayOf(last)}.` : 'There is no daily backup yet.',
    'A server with an account takes one a minute after it starts. If it does not, its log says why.',
  );
}
