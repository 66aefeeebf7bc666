import type { Logger } from 'pino';
import type { Config } from '../config.ts';
import { migrate } from './migrate.ts';
import { openPostgres } from './postgres.ts';
import { databasePath, openSqlite } from './sqlite.ts';
import type { Store } from './store.ts';

/** Opens the database that the settings name, with its schema up to date. */
export async function openStore(config: Config, log: Logger): Promise<Store> {
  const store = config.databaseUrl
    ? await openPostgres(config.databaseUrl, log)
    : openSqlite(databasePath(config.dataDir));
  try {
    await migrate(store);
  } catch (error) {
    await store.close();
    throw error;
  }
  return store;
}
