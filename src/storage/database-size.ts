import { sql } from 'kysely';
import type { Store } from './store.ts';

/** The bytes that the database takes, without its write-ahead log. */
export async function databaseSize({ db, dialect }: Store): Promise<number> {
  const query =
    dialect === 'sqlite'
      ? sql<{ bytes: number }>`select page_count * page_size as bytes from pragma_page_count(), pragma_page_size()`
      : sql<{ bytes: number }>`select pg_database_size(current_database()) as bytes`;
  return (await query.execute(db)).rows[0]!.bytes;
}
