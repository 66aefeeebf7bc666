import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { turns } from '../runtime/turns.ts';
import { explainFault, isDeadlock } from './faults.ts';
import { kyselyOverPool } from './postgres-dialect.ts';
import { withExplicitSslMode } from './postgres-tls.ts';
import type { Db, Store } from './store.ts';

const MAX_TRIES = 4;

export async function openPostgres(url: string, log: Logger): Promise<Store> {
  const { default: pg } = await import('pg');
  const types = new pg.TypeOverrides();
  // Ids, times, counts and sums all fit in a JavaScript number.
  types.setTypeParser(pg.types.builtins.INT8, Number);
  types.setTypeParser(pg.types.builtins.NUMERIC, Number);
  const pool = new pg.Pool({
    connectionString: withExplicitSslMode(url),
    types,
    connectionTimeoutMillis: 10_000,
    pipeline: true,
  });
  pool.on('error', (error) => log.warn({ reason: error.message }, 'Lost an idle connection to PostgreSQL'));
  // A connection that breaks while in use fails its query; unheard, its event would end the process too.
  pool.on('connect', (client) => client.on('error', () => undefined));
  const inTurn = turns<number>();
  const db = kyselyOverPool(pool);

  async function transact<T>(work: (tx: Db) => Promise<T>): Promise<T> {
    for (let tries = 1; ; tries++) {
      try {
        return await db.transaction().execute(work);
      } catch (error) {
        if (!isDeadlock(error) || tries === MAX_TRIES) throw explainFault(error);
        log.warn({ err: error }, 'PostgreSQL undid a write to end a deadlock. Running it again');
        await sleep(Math.random() * 50 * tries);
      }
    }
  }

  return {
    dialect: 'postgres',
    db,
    // An account's writes wait here rather than at its row, where each would hold one of the pool's connections.
    write: (work, { userId } = {}) => (userId === undefined ? transact(work) : inTurn(userId, () => transact(work))),
    close: () => db.destroy(),
  };
}
