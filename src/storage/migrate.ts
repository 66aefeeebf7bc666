import { type Kysely, sql } from 'kysely';
import { type Migration, Migrator } from 'kysely/migration';
import { migrations } from '../../db/migrations/index.ts';
import { conflict } from '../errors.ts';
import type { Store } from './store.ts';

/** What tells whose a database is, and of which version. */
export interface Schema {
  tables: string[];
  applied: string[];
}

export async function readSchema({ db, dialect }: Store): Promise<Schema> {
  const names = async (query: string): Promise<string[]> =>
    (await sql.raw<{ name: string }>(query).execute(db)).rows.map((row) => row.name);
  const tables = await names(
    dialect === 'sqlite'
      ? "select name from sqlite_master where type = 'table'"
      : 'select tablename as name from pg_tables where schemaname = current_schema()',
  );
  return {
    tables,
    applied: tables.includes('kysely_migration') ? await names('select name from kysely_migration') : [],
  };
}

/** The migrations that a database lacks. One of another program, or of a newer version, is refused under `name`. */
export function pendingMigrations({ tables, applied }: Schema, name: string = 'The database'): string[] {
  const known = Object.keys(migrations);
  const isUsed = applied.length > 0 || tables.some((table) => !/^(kysely_migration|sqlite_)/.test(table));
  if (isUsed && !applied.includes(known[0]!)) {
    throw conflict(`${name} holds another program's tables, not Earmark's, and was left as it is.`);
  }
  const unknown = applied.find((migration) => !known.includes(migration));
  if (unknown) {
    throw conflict(`${name} comes from a newer Earmark (it has migration ${unknown}). Upgrade Earmark to open it.`);
  }
  return known.filter((migration) => !applied.includes(migration));
}

/** Other instances wait here for as long as it takes. The number is that of Kysely's lock, which the first release took. */
const LOCK_MIGRATIONS = sql`
  set local lock_timeout = 0;
  select pg_advisory_xact_lock(3853314791062309107);
  set local lock_timeout = '30s'`;

/** Brings the schema up to date in one transaction, so that a crash leaves it as it was. */
export async function migrate(store: Store): Promise<void> {
  if (pendingMigrations(await readSchema(store)).length === 0) return;
  const steps = Object.entries(migrations).map(([name, up]): [string, Migration] => [
    name,
    { up: (db: Kysely<unknown>) => up(db, store.dialect) },
  ]);
  await store.write(async (db) => {
    if (store.dialect === 'postgres') await LOCK_MIGRATIONS.execute(db);
    const { error } = await new Migrator({
      db,
      provider: { getMigrations: () => Promise.resolve(Object.fromEntries(steps)) },
      // Kysely judges the order by the wall clock, which may have jumped.
      allowUnorderedMigrations: true,
    }).migrateToLatest();
    if (error) throw error as Error;
  });
}
