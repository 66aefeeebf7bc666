import { Kysely, PostgresDialect } from 'kysely';
import type { Logger } from 'pino';
import { explainFault } from './faults.ts';
import type { Db, Store } from './store.ts';

export async function openPostgres(url: string, log: Logger): Promise<Store> {
  const { default: pg } = await import('pg');
  const types = new pg.TypeOverrides();
  // Ids, times, counts and sums all fit in a JavaScript number.
  types.setTypeParser(pg.types.builtins.INT8, Number);
  types.setTypeParser(pg.types.builtins.NUMERIC, Number);
  const pool = new pg.Pool({ connectionString: url, types, connectionTimeoutMillis: 10_000, lock_timeout: 30_000 });
  pool.on('error', (error) => log.warn({ reason: error.message }, 'Lost an idle connection to PostgreSQL'));
  const db: Db = new Kysely({ dialect: new PostgresDialect({ pool }) });

  return {
    dialect: 'postgres',
    db,
    async write(work) {
      try {
        return await db.transaction().execute(work);
      } catch (error) {
        throw explainFault(error);
      }
    },
    close: () => db.destroy(),
  };
}
