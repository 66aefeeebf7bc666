import type { Database } from 'better-sqlite3';
import { type Kysely, sql } from 'kysely';
import type { Logger } from 'pino';
import { hasUsers } from '../accounts/users.ts';
import type { Config } from '../config.ts';
import { conflict } from '../errors.ts';
import { inspect, requireEarmark, schemaOf } from '../storage/inspect.ts';
import { openStore } from '../storage/open.ts';
import { databasePath } from '../storage/sqlite.ts';
import type { Db } from '../storage/store.ts';

type Row = Record<string, unknown>;
type AnyDb = Kysely<Record<string, Row>>;

const BATCH = 500;

/** Called as each table is done. */
export type OnTable = (table: string, rows: number) => void;

async function copyTable(source: Database, target: AnyDb, table: string): Promise<number> {
  const batch: Row[] = [];
  let count = 0;
  const flush = async (): Promise<void> => {
    count += batch.length;
    if (batch.length > 0) await target.insertInto(table).values(batch.splice(0)).execute();
  };
  for (const row of source.prepare<[], Row>(`select * from "${table}"`).iterate()) {
    if (batch.push(row) === BATCH) await flush();
  }
  await flush();
  return count;
}

async function copyAll(source: Database, tx: Db, onTable: OnTable): Promise<void> {
  await sql`lock table users`.execute(tx);
  if (await hasUsers(tx))
    throw conflict(
      'The PostgreSQL database already has accounts. Copy into an empty one: after a rehearsal, drop it and create it again.',
    );

  // They are listed in the order of their making, which puts each after those that it refers to.
  const tables = schemaOf(source).tables.filter((table) => !/^(kysely_migration|sqlite_)/.test(table));
  // A server that was started there has left a few rows of its own.
  await sql`truncate ${sql.join(tables.map((table) => sql.table(table)))}`.execute(tx);
  for (const table of tables) onTable(table, await copyTable(source, tx as unknown as AnyDb, table));

  // Cookies and readers name rows by id, so not even a deleted row's id may be used again.
  const lastIds = source
    .prepare<[], { name: string; seq: number }>('select * from sqlite_sequence where seq > 0')
    .all();
  for (const { name, seq } of lastIds)
    await sql`select setval(pg_get_serial_sequence(${name}, 'id'), ${seq})`.execute(tx);
  await sql`analyze ${sql.join(tables.map((table) => sql.table(table)))}`.execute(tx);
}

/** Copies one snapshot of the data folder's SQLite database into PostgreSQL, whole or not at all. */
export async function copyToPostgres(
  config: Config,
  databaseUrl: string,
  log: Logger,
  onTable: OnTable,
): Promise<void> {
  const path = databasePath(config.dataDir);
  await inspect(path, requireEarmark);
  // Opening it brings it to the schema that the copy will have.
  await (await openStore({ ...config, databaseUrl: undefined }, log)).close();
  const target = await openStore({ ...config, databaseUrl }, log);
  try {
    await inspect(path, (source) => target.write((tx) => copyAll(source, tx, onTable)));
  } finally {
    await target.close();
  }
}
