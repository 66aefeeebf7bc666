import type { Kysely } from 'kysely';
import type { Dialect } from '../../db/schema.ts';
import type { Tables } from '../../db/tables/index.ts';

export type Db = Kysely<Tables>;

export interface Store {
  readonly dialect: Dialect;
  /** For reading. Each statement sees all that was committed before it, and never waits for a write. */
  readonly db: Db;
  /**
   * Runs `work` as one transaction, which is on disk when the promise resolves.
   * Other writes may wait for it, so `work` uses only `tx`: no other write, no network and no password hashing.
   * `userId` names the account that it will lock, if any.
   */
  write<T>(work: (tx: Db) => Promise<T>, userId?: number): Promise<T>;
  close(): Promise<void>;
}
