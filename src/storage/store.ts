import type { Kysely } from 'kysely';
import type { Dialect } from '../../db/schema.ts';
import type { Tables } from '../../db/tables/index.ts';

export type Db = Kysely<Tables>;

export interface WriteHints {
  /** The account that the write will lock. */
  userId?: number;
  /** It changes thousands of rows, so it should not join a transaction that others have begun. */
  large?: boolean;
}

export interface Store {
  readonly dialect: Dialect;
  /** For reading. Each statement sees all that was committed before it, and never waits for a write. */
  readonly db: Db;
  /**
   * Runs `work` as one transaction, which is on disk when the promise resolves.
   * Other writes may wait for it, so `work` uses only `tx`: no other write, no network and no password hashing.
   * After a deadlock it is run again, so it changes nothing outside the database, and returns what it found.
   */
  write<T>(work: (tx: Db) => Promise<T>, hints?: WriteHints): Promise<T>;
  close(): Promise<void>;
}
