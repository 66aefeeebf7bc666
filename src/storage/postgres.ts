import { Kysely, PostgresDialect } from 'kysely';
import type { Logger } from 'pino';
import { turns } from '../runtime/turns.ts';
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
  // A connection that breaks while in use fails its query; unheard, its event would end the process too.
  pool.on('connect', (client) => client.on('error', () => undefined));
  const inTurn = turns<number>();
  const db: Db = new Kysely({ dialect: new PostgresDialect({ pool }) });

  return {
    dialect: 'postgres',
    db,
    async write(work, { userId } = {}) {
      const run = (): ReturnType<typeof work> => db.transaction().execute(work);
      try {
        // An account's writes wait here rather than at its row, where each would hold one of the pool's connections.
        return await (userId === undefined ? run() : inTurn(userId, run));
      } catch (error) {
        throw explainFault(error);
      }
    },
    close: () => db.destroy(),
  };
}
