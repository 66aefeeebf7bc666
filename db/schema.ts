import { type ColumnDefinitionBuilder, type CreateTableBuilder, type Kysely, sql } from 'kysely';

export type Dialect = 'sqlite' | 'postgres';

/** A migration sees no table types: they describe the newest schema, not the one that it meets. */
export type Migration = (db: Kysely<unknown>, dialect: Dialect) => Promise<void>;

type Column = (column: ColumnDefinitionBuilder) => ColumnDefinitionBuilder;

export const required: Column = (column) => column.notNull();

/** A row that goes when the one it points to does. */
export const optionalChildOf =
  (table: string): Column =>
  (column) =>
    column.references(`${table}.id`).onDelete('cascade');

export const childOf =
  (table: string): Column =>
  (column) =>
    optionalChildOf(table)(column).notNull();

/** A table with an `id` that grows and is never used twice. */
export function tableWithId(db: Kysely<unknown>, dialect: Dialect, name: string): CreateTableBuilder<string, string> {
  const table = db.schema.createTable(name);
  return dialect === 'sqlite'
    ? table.addColumn('id', 'integer', (column) => column.primaryKey().autoIncrement())
    : table.addColumn('id', 'bigint', (column) => column.primaryKey().generatedByDefaultAsIdentity());
}

/** A table of small rows that are found by their key, which SQLite then stores once. */
export function tableWithKey(
  db: Kysely<unknown>,
  dialect: Dialect,
  name: string,
  key: string[],
): CreateTableBuilder<string, string> {
  const table = db.schema.createTable<string>(name) as CreateTableBuilder<string, string>;
  const keyed = table.addPrimaryKeyConstraint(`${name}_key`, key);
  return dialect === 'sqlite' ? keyed.modifyEnd(sql`without rowid`) : keyed;
}

export async function addIndex(db: Kysely<unknown>, table: string, columns: string[]): Promise<void> {
  await db.schema
    .createIndex(`${table}_by_${columns.join('_')}`)
    .on(table)
    .columns(columns)
    .execute();
}
