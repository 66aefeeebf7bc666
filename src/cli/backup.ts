import type { Command } from 'commander';
import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { loadConfig } from '../config.ts';
import { wallClock } from '../context.ts';
import { invalid } from '../errors.ts';
import { megabytes } from '../storage/snapshot.ts';
import { databasePath } from '../storage/sqlite.ts';
import { backUp } from '../transfer/backup.ts';
import { restore } from '../transfer/restore.ts';
import { untilInterrupted } from './progress.ts';

function sqliteFolder(): string {
  const { databaseUrl, dataDir } = loadConfig();
  if (databaseUrl) throw invalid('DATABASE_URL is set, so the data is in PostgreSQL. Use pg_dump and pg_restore.');
  return dataDir;
}

async function runBackup(file: string, { force }: { force?: boolean }): Promise<void> {
  const [dataDir, target] = [sqliteFolder(), resolve(file)];
  await untilInterrupted('Stopped. No file was written.', (signal) =>
    backUp(dataDir, target, { replace: force, signal }),
  );
  console.log(`Wrote and verified ${target} (${megabytes(statSync(target).size)}).`);
}

async function runRestore(file: string): Promise<void> {
  const [dataDir, source] = [sqliteFolder(), resolve(file)];
  const kept = await untilInterrupted('Stopped. Nothing was changed.', (signal) =>
    restore(dataDir, source, wallClock(), signal),
  );
  console.log(`Restored ${source} to ${databasePath(dataDir)}.`);
  if (kept) console.log(`The database that it replaced is kept as ${kept}.`);
}

export function addBackupCommands(program: Command): void {
  program
    .command('backup <file>')
    .description('write a verified copy of the database; the server may be running')
    .option('--force', 'replace the file if it exists')
    .action(runBackup);
  program
    .command('restore <file>')
    .description('replace the database with a backup, keeping the old one; stop the server first')
    .action(runRestore);
}
