import { type Kysely, sql } from 'kysely';
import { type Migration, Migrator } from 'kysely/migration';
import { migrations } from '../../db/migrations/index.ts';
import { conflict } from '../errors.ts';
import type { Db, Store } from './store.ts';

export async function appliedMigrations({ db, dialect }: Pick<Store, 'db' | 'dialect'>): Promise<string[]> {
  const table = await (
    dialect === 'sqlite'
      ? sql`select 1 from sqlite_master where name = 'kysely_migration'`
      : sql`select 1 where to_regclass('kysely_migration') is not null`
  ).execute(db);
  if (table.rows.length === 0) return [];
  const { rows } = await sql<{ name: string }>`select name from kysely_migration`.execute(db);
  return rows.map((row) => row.name);
}

/** The migrations that a database lacks. One from a newer version is refused. */
export function pendingMigrations(applied: string[]): string[] {
  const unknown = applied.find((name) => !Object.hasOwn(migrations, name));
  if (unknown) {
    throw conflict(
      `The database comes from a newer Earmark (it has migration ${unknown}). Upgrade Earmark to open it.`,
    );
  }
  return Object.keys(migrations).filter((name) => !applied.includes(name));
}

/** Brings the schema up to date in one transaction, so that a crash leaves it as it was. */
export async function migrate(store: Store): Promise<void> {
  if (pendingMigrations(await appliedMigrations(store)).length === 0) return;
  const steps = Object.entries(migrations).map(([name, up]): [string, Migration] => [
    name,
    { up: (db: Kysely<unknown>) => up(db, store.dialect) },
  ]);
  const run = async (db: Db): Promise<void> => {
    const { error } = await new Migrator({
      db,
      provider: { getMigrations: () => Promise.resolve(Object.fromEntries(steps)) },
      // Kysely judges the order by the wall clock, which may have jumped.
      allowUnorderedMigrations: true,
    }).migrateToLatest();
    if (error) throw error as Error;
  };
  // On PostgreSQL, Kysely opens the transaction itself, under a lock that other instances wait for.
  await (store.dialect === 'sqlite' ? store.write(run) : run(store.db));
}
