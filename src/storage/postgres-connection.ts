import type { QueryResult } from 'kysely';
import type { Pool, PoolClient } from 'pg';
import type { FrequentQuery } from './prepared.ts';

// A pooler such as PgBouncer refuses startup parameters, and may run each transaction in another of the server's sessions.
// So nothing is left in a session (a setting, a lock, a prepared statement) unless it is known to be ours alone.

/** Bounds a wait for a lock, unless the admin has. */
const limitLockWaits = (scope: 'session' | 'transaction'): string =>
  `select set_config('lock_timeout', '30s', ${scope === 'transaction'}) where current_setting('lock_timeout') = '0'`;

/** Each takes some of the server's memory for as long as its connection lasts. */
const MAX_STATEMENTS = 150;

export class Connection {
  readonly #client: PoolClient;
  readonly #names = new Map<string, string>();
  #isBroken = false;
  ownsSession = false;

  constructor(client: PoolClient) {
    this.#client = client;
  }

  /** A pooler greets its clients with a process id of its own making. */
  async setUp(): Promise<void> {
    const { rows } = await this.#client.query<{ pid: number }>('select pg_backend_pid() as pid');
    this.ownsSession = rows[0]!.pid === (this.#client as { processID?: number }).processID;
    if (this.ownsSession) await this.#client.query(limitLockWaits('session'));
  }

  #nameOf({ sql, frequent }: FrequentQuery): string | undefined {
    if (!frequent || !this.ownsSession) return undefined;
    if (!this.#names.has(sql) && this.#names.size < MAX_STATEMENTS) this.#names.set(sql, `s${this.#names.size}`);
    return this.#names.get(sql);
  }

  async run(query: FrequentQuery): Promise<QueryResult<unknown>> {
    const statement = { name: this.#nameOf(query), text: query.sql, values: query.parameters as unknown[] };
    const { command, rowCount, rows = [] } = await this.#client.query(statement);
    const writes = command === 'INSERT' || command === 'UPDATE' || command === 'DELETE';
    return { rows, numAffectedRows: writes ? BigInt(rowCount!) : undefined };
  }

  /** Sends them in one write. Each still has its own snapshot, and its own result or error. */
  runTogether(queries: FrequentQuery[]): Promise<QueryResult<unknown>>[] {
    const { stream } = this.#client.connection;
    stream.cork();
    const results = queries.map((query) => this.run(query));
    stream.uncork();
    return results;
  }

  async begin(): Promise<void> {
    await this.#client.query(this.ownsSession ? 'begin' : `begin; ${limitLockWaits('transaction')}`);
  }

  async commit(): Promise<void> {
    const { command } = await this.#client.query('commit');
    // That is how PostgreSQL ends a transaction in which a statement failed.
    if (command === 'ROLLBACK') throw new Error('The transaction was rolled back.');
  }

  async rollback(): Promise<void> {
    // Closing the connection rolls back too, and the caller gets the error that came first.
    await this.#client.query('rollback').catch(() => (this.#isBroken = true));
  }

  release(): void {
    this.#client.release(this.#isBroken);
  }
}

/** Takes a connection from the pool, until its `release`. */
export type Connect = () => Promise<Connection>;

export function connectionsOf(pool: Pool): Connect {
  const known = new WeakMap<PoolClient, Connection>();
  return async () => {
    const client = await pool.connect();
    if (!known.has(client)) {
      const connection = new Connection(client);
      await connection.setUp().catch((error: unknown) => {
        client.release(true);
        throw error;
      });
      known.set(client, connection);
    }
    return known.get(client)!;
  };
}
