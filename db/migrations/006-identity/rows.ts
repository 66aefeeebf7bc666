import { type Kysely, type RawBuilder, sql } from 'kysely';

export type AnyDb = Kysely<unknown>;

const BATCH = 500;

export const rowsOf = async <Row>(db: AnyDb, query: RawBuilder<Row>): Promise<Row[]> => (await query.execute(db)).rows;

export function* batchesOf<T>(items: T[]): Generator<T[]> {
  for (let start = 0; start < items.length; start += BATCH) yield items.slice(start, start + BATCH);
}

/** Goes through a table by id. `page` selects the rows after one, in order. */
export async function* scan<Row extends { id: number }>(
  db: AnyDb,
  page: (afterId: number) => RawBuilder<unknown>,
): AsyncGenerator<Row[]> {
  for (let afterId: number | undefined = 0; afterId !== undefined;) {
    const rows: Row[] = await rowsOf(db, sql<Row>`${page(afterId)} limit ${sql.lit(BATCH)}`);
    yield rows;
    afterId = rows[BATCH - 1]?.id;
  }
}

/** Sets some columns of many rows, each given as its id and then its values. */
export async function setColumns(
  db: AnyDb,
  table: string,
  columns: Record<string, 'text' | 'bigint'>,
  rows: unknown[][],
): Promise<void> {
  const sets = Object.entries(columns).map(
    ([name, type], index) => `"${name}" = cast(v.column${index + 2} as ${type})`,
  );
  for (const batch of batchesOf(rows)) {
    const values = sql.join(batch.map((row) => sql`(${sql.join(row)})`));
    await sql`update ${sql.table(table)} set ${sql.raw(sets.join())} from (values ${values}) as v
      where id = cast(v.column1 as bigint)`.execute(db);
  }
}
