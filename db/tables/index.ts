import type { AccountTables } from './accounts.ts';
import type { SyncTables } from './sync.ts';

/** Every table. Times are Unix seconds, and flags are 0 or 1: SQLite binds neither dates nor booleans. */
export type Tables = AccountTables & SyncTables;
