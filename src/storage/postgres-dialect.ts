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
import type { Pool, PoolClient } from 'pg';
import type { Db } from './store.ts';

// A pooler such as PgBouncer refuses startup parameters, and may run each transaction in another of the server's sessions.
// So nothing is left in a session (a setting, a lock, a prepared statement) unless it is known to be ours alone.

/** Bounds a wait for a lock, unless the admin has. */
const limitLockWaits = (scope: 'session' | 'transaction'): string =>
  `select set_config('lock_timeout', '30s', ${scope === 'transaction'}) where current_setting('lock_timeout') = '0'`;

/** Each takes some of the server's memory for as long as its connection lasts. */
const MAX_STATEMENTS = 150;

/** A query that is worth the server's keeping its plan. */
export type FrequentQuery<Row = unknown> = CompiledQuery<Row> & { frequent?: boolean };

class Connection implements DatabaseConnection {
  readonly client: PoolClient;
  ownsSession = false;
  isBroken = false;
  readonly #names = new Map<string, string>();

  constructor(client: PoolClient) {
    this.client = client;
  }

  /** A pooler greets its clients with a process id of its own making. */
  async setUp(): Promise<void> {
    const { rows } = await this.client.query<{ pid: number }>('select pg_backend_pid() as pid');
    this.ownsSession = rows[0]!.pid === (this.client as { processID?: number }).processID;
    if (this.ownsSession) await this.client.query(limitLockWaits('session'));
  }

  #nameOf({ sql, frequent }: FrequentQuery): string | undefined {
    if (!frequent || !this.ownsSession) return undefined;
    if (!this.#names.has(sql) && this.#names.size < MAX_STATEMENTS) this.#names.set(sql, `s${this.#names.size}`);
    return this.#names.get(sql);
  }

  async executeQuery<Row>(query: FrequentQuery): Promise<QueryResult<Row>> {
    const statement = { name: this.#nameOf(query), text: query.sql, values: query.parameters as unknown[] };
    const { command, rowCount, rows = [] } = await this.client.query(statement);
    const writes = command === 'INSERT' || command === 'UPDATE' || command === 'DELETE';
    return { rows: rows as Row[], numAffectedRows: writes ? BigInt(rowCount!) : undefined };
  }

  streamQuery(): never {
    throw new Error('Queries are read in pages, not streamed.');
  }
}

function driverOver(pool: Pool): Driver {
  const connections = new WeakMap<PoolClient, Connection>();
  return {
    init: () => Promise.resolve(),
    async acquireConnection() {
      const client = await pool.connect();
      const known = connections.get(client);
      if (known) return known;
      const connection = new Connection(client);
      await connection.setUp().catch((error: unknown) => {
        client.release(true);
        throw error;
      });
      connections.set(client, connection);
      return connection;
    },
    async beginTransaction({ client, ownsSession }: Connection) {
      await client.query(ownsSession ? 'begin' : `begin; ${limitLockWaits('transaction')}`);
    },
    async commitTransaction({ client }: Connection) {
      // That is how PostgreSQL ends a transaction in which a statement failed.
      if ((await client.query('commit')).command === 'ROLLBACK') throw new Error('The transaction was rolled back.');
    },
    async rollbackTransaction(connection: Connection) {
      // Closing the connection rolls back too, and the caller gets the error that came first.
      await connection.client.query('rollback').catch(() => (connection.isBroken = true));
    },
    releaseConnection: ({ client, isBroken }: Connection) => Promise.resolve(client.release(isBroken)),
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
