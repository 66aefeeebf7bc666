import type { Command } from 'commander';
import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { type Config, loadConfig } from '../config.ts';
import { wallClock } from '../context.ts';
import { codeOf, invalid } from '../errors.ts';
import { megabytes } from '../storage/snapshot.ts';
import { databasePath } from '../storage/sqlite.ts';
import { backUp, backupStream } from '../transfer/backup.ts';
import { restore, restoreStream } from '../transfer/restore.ts';
import { untilInterrupted } from './progress.ts';

const STANDARD = '-';

function sqliteConfig(): Config {
  const config = loadConfig();
  if (config.databaseUrl)
    throw invalid('DATABASE_URL is set, so the data is in PostgreSQL. Use pg_dump and pg_restore.');
  return config;
}

async function backUpToOutput(config: Config): Promise<void> {
  if (process.stdout.isTTY) throw invalid('A backup is not text. Send it to a file or a pipe; in Docker, add -T.');
  await untilInterrupted('Stopped. The output is not a whole backup.', async (signal) => {
    await pipeline(await backupStream(config, signal), process.stdout, { end: false, signal }).catch(
      (error: unknown) => {
        throw invalid(`Cannot write the output (${codeOf(error)}), so it is not a whole backup.`);
      },
    );
  });
}

async function runBackup(file: string, { force }: { force?: boolean }): Promise<void> {
  const [config, target] = [sqliteConfig(), resolve(file)];
  if (file === STANDARD) return backUpToOutput(config);
  await untilInterrupted('Stopped. No file was written.', (signal) =>
    backUp(config, target, { replace: force, signal }),
  );
  console.log(`Wrote and verified ${target} (${megabytes(statSync(target).size)}).`);
}

async function runRestore(file: string): Promise<void> {
  const [config, source] = [sqliteConfig(), resolve(file)];
  const kept = await untilInterrupted('Stopped. Nothing was changed.', (signal) =>
    file === STANDARD
      ? restoreStream(config, process.stdin, wallClock(), signal)
      : restore(config, source, wallClock(), signal),
  );
  console.log(`Restored ${file === STANDARD ? 'the input' : source} to ${databasePath(config.dataDir)}.`);
  if (kept) console.log(`The database that it replaced is kept as ${kept}.`);
}

export function addBackupCommands(program: Command): void {
  program
    .command('backup <file>')
    .description('write a verified copy of the database (- is standard output); the server may be running')
    .option('--force', 'replace the file if it exists')
    .action(runBackup);
  program
    .command('restore <file>')
    .description('replace the database with a backup (- is standard input), keeping the old one; stop the server first')
    .action(runRestore);
}
