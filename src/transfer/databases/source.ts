import Sqlite, { type Database } from 'better-sqlite3';
import { createReadStream, existsSync } from 'node:fs';
import { codeOf, invalid } from '../../errors.ts';
import { headOf } from '../file-head.ts';
import type { Fields } from '../merge/foreign.ts';
import { BATCH_SIZE } from '../run.ts';
import { withCopy } from '../scratch.ts';

/** One user of another server, in the shapes that `merge/foreign.ts` reads. */
export interface SourceUser {
  name: string;
  passwordHash: string;
  /** Tells apart users who have no password, and may share a name. */
  key: string;
  notes: string[];
  devices(): unknown[];
  feeds(): unknown[];
  removals(): unknown[];
  actions(): Iterable<unknown[]>;
}

/** How one kind of server keeps its data. */
export interface SourceSchema {
  product: string;
  /** The tables and columns that every version of it has. */
  tables: Record<string, string[]>;
  users(db: Database): SourceUser[];
}

export const rowsOf = (db: Database, query: string, ...values: unknown[]): Fields[] =>
  db.prepare<unknown[], Fields>(query).all(...values);

export const columnsOf = (db: Database, table: string): unknown[] =>
  db.prepare('select name from pragma_table_info(?)').pluck().all(table);

/** Reads rows a batch at a time by their ids, so that a server that still runs is never locked out for long. */
export function* batchesOf(db: Database, ids: Fields[], queryById: string): Generator<Fields[]> {
  const select = db.prepare<[unknown], Fields>(queryById);
  for (let start = 0; start < ids.length; start += BATCH_SIZE) {
    yield ids.slice(start, start + BATCH_SIZE).flatMap(({ id }) => select.all(id));
  }
}

const MAGIC = 'SQLite format 3\0';
const WAL_MODE = { offset: 18, value: 2 };

function check(db: Database, path: string, { product, tables }: SourceSchema): void {
  for (const [table, columns] of Object.entries(tables)) {
    const present = columnsOf(db, table);
    const missing = columns.find((column) => !present.includes(column));
    if (missing) throw invalid(`${path} is no ${product} database: it has no column ${table}.${missing}.`);
  }
  if (db.pragma('quick_check(1)', { simple: true }) !== 'ok') throw invalid(`${path} is damaged. Copy it again.`);
}

function openChecked(readFrom: string, path: string, schema: SourceSchema): Database {
  let db: Database | undefined;
  try {
    db = new Sqlite(readFrom, { readonly: true });
    check(db, path, schema);
    return db;
  } catch (error) {
    db?.close();
    if (!codeOf(error).startsWith('SQLITE_')) throw error;
    throw invalid(`${path} cannot be read (${codeOf(error)}). Stop ${schema.product}, and copy the file again.`);
  }
}

/** Opens another server's file for reading, once it has proved to be whole and of that kind. */
export async function withSource<T>(
  path: string,
  schema: SourceSchema,
  dataDir: string,
  work: (db: Database) => Promise<T>,
): Promise<T> {
  const header = await headOf(path, 100);
  if (header.toString('latin1', 0, MAGIC.length) !== MAGIC) throw invalid(`${path} is not a SQLite database.`);

  // Even to read a closed WAL database, SQLite would leave side files of ours that its own server may not open.
  const needsCopy = header[WAL_MODE.offset] === WAL_MODE.value && !existsSync(`${path}-wal`);
  const read = async (readFrom: string): Promise<T> => {
    const db = openChecked(readFrom, path, schema);
    try {
      return await work(db);
    } finally {
      db.close();
    }
  };
  return needsCopy ? withCopy(dataDir, createReadStream(path), undefined, read) : read(path);
}
