import {
  type CompiledQuery,
  type DatabaseConnection,
  type Driver,
  Kysely,
  PostgresAdapter,
  PostgresIntrospector,
  PostgresQueryCompiler,
  type QueryResult,
} from 'kysely';
import type { Pool } from 'pg';
import { type Connection, connectionsOf } from './postgres-connection.ts';
import { type Read, sharedRoundTrips } from './postgres-reads.ts';
import type { Db } from './store.ts';

/** What Kysely takes for a connection. It holds one of the pool's only for a transaction. */
class Lease implements DatabaseConnection {
  readonly #read: Read;
  held?: Connection;

  constructor(read: Read) {
    this.#read = read;
  }

  executeQuery<Row>(query: CompiledQuery): Promise<QueryResult<Row>> {
    return (this.held ? this.held.run(query) : this.#read(query)) as Promise<QueryResult<Row>>;
  }

  streamQuery(): never {
    throw new Error('Queries are read in pages, not streamed.');
  }
}

function driverOver(pool: Pool): Driver {
  const connect = connectionsOf(pool);
  const read = sharedRoundTrips(connect);
  return {
    init: () => Promise.resolve(),
    acquireConnection: () => Promise.resolve(new Lease(read)),
    async beginTransaction(lease: Lease) {
      lease.held = await connect();
      await lease.held.begin();
    },
    commitTransaction: ({ held }: Lease) => held!.commit(),
    rollbackTransaction: async ({ held }: Lease) => held?.rollback(),
    releaseConnection: ({ held }: Lease) => Promise.resolve(held?.release()),
    destroy: () => pool.end(),
  };
}

/** Kysely's lock on migrations belongs to a session. `migrate` takes one that ends with its transaction instead. */
class Adapter extends PostgresAdapter {
  override acquireMigrationLock(): Promise<void> {
    return Promise.resolve();
  }

  override releaseMigrationLock(): Promise<void> {
    return Promise.resolve();
  }
}

export function kyselyOverPool(pool: Pool): Db {
  return new Kysely({
    dialect: {
      createDriver: () => driverOver(pool),
      createAdapter: () => new Adapter(),
      createQueryCompiler: () => new PostgresQueryCompiler(),
      createIntrospector: (db) => new PostgresIntrospector(db),
    },
  });
}
