import type { AccountTables } from './accounts.ts';
import type { DirectoryTables } from './directory.ts';
import type { OpenPodcastTables } from './open-podcast.ts';
import type { SyncTables } from './sync.ts';
import type { WebTables } from './web.ts';

/** Every table. Times are Unix seconds, and flags are 0 or 1: SQLite binds neither dates nor booleans. */
export type Tables = AccountTables & SyncTables & WebTables & DirectoryTables & OpenPodcastTables;
