import type { Migration } from '../schema.ts';
import { accounts } from './001-accounts.ts';
import { sync } from './002-sync.ts';

/** Applied in the order of their names. A released migration is never edited: add another. */
export const migrations: Record<string, Migration> = {
  '001-accounts': accounts,
  '002-sync': sync,
};
