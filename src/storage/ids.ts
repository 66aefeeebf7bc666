import { PostgresAdapter, sql } from 'kysely';
import { prepared } from './prepared.ts';
import type { Db } from './store.ts';

const drawFromSequence = prepared((db, { table, count }: { table: string; count: number }) => ({
  compile: () =>
    sql<{ id: number }>`select nextval((select pg_get_serial_sequence(${table}, 'id')::regclass)) as id
      from generate_series(1, ${count}::integer) order by id`.compile(db),
}));

const selectLastId = prepared((db, { table }: { table: string }) => ({
  compile: () => sql<{ seq: number }>`select seq from sqlite_sequence where name = ${table}`.compile(db),
}));

/** The next ids of a table, in order. SQLite holds none back, so the write must use them before it adds other rows there. */
export async function nextIds(tx: Db, table: string, count: number): Promise<number[]> {
  if (tx.getExecutor().adapter instanceof PostgresAdapter) {
    return (await drawFromSequence(tx, { table, count })).map(({ id }) => id);
  }
  const last = (await selectLastId(tx, { table }))[0]?.seq ?? 0;
  return Array.from({ length: count }, (_, index) => last + 1 + index);
}
