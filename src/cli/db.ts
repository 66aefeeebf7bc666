import type { Command } from 'commander';
import { loadConfig, parseConfig } from '../config.ts';
import { codeOf, invalid } from '../errors.ts';
import { formatCount } from '../formats/text.ts';
import { lockDataFolder } from '../storage/lock.ts';
import { copyToPostgres } from '../transfer/copy-database.ts';
import { loggerTo } from './terminal-log.ts';

function isInUse(dataDir: string): boolean {
  try {
    lockDataFolder(dataDir, 'exclusive')();
    return false;
  } catch (error) {
    if (codeOf(error) !== 'conflict') throw error;
    return true;
  }
}

async function copy(given: string | undefined): Promise<void> {
  const config = loadConfig();
  const url = given ? parseConfig({ DATABASE_URL: given }).databaseUrl : config.databaseUrl;
  if (!url) throw invalid('Set DATABASE_URL to the PostgreSQL database to copy into.');
  // By table, as the copy starts again after a deadlock.
  const copied = new Map<string, number>();
  await copyToPostgres(config, url, loggerTo(process.stderr, config.logLevel), (table, rows) => {
    copied.set(table, rows);
    if (rows > 0) console.log(`${table}: ${formatCount(rows)}`);
  });
  const total = [...copied.values()].reduce((sum, rows) => sum + rows, 0);
  console.log(`Copied ${formatCount(total)} rows. Start the server with DATABASE_URL set; the SQLite file is kept.`);
  if (isInUse(config.dataDir)) {
    console.error(
      'A server is still using the SQLite file. What it has stored since the copy began is not in the copy. ' +
        'To move for good, stop it, drop and create the PostgreSQL database, and copy again.',
    );
  }
}

export function addDbCommands(program: Command): void {
  program
    .command('db')
    .description('work on the database as a whole')
    .command('copy [url]')
    .description("copy DATA_DIR's SQLite database into the empty PostgreSQL one at url, or at DATABASE_URL")
    .action(copy);
}
