import type { Database } from 'better-sqlite3';
import { invalid } from '../../errors.ts';
import type { LibraryItem } from '../../formats/library/items.ts';
import { limits } from '../../limits.ts';

export type Row = Record<string, unknown>;

export const PASSWORDS_LEFT: LibraryItem = ['note', 'The passwords that the app keeps for its feeds are not copied.'];

/** How one app keeps its library. */
export interface AppSchema {
  name: string;
  /** The tables that tell it from other databases. */
  tables: string[];
  items(db: AppDatabase): Iterable<LibraryItem>;
}

/** A database that anyone may have made. Only stored values are read: a view or a computed column could run anything. */
export class AppDatabase {
  readonly #db: Database;

  constructor(db: Database) {
    this.#db = db;
  }

  has(table: string): boolean {
    const plain = "select 1 from sqlite_schema where type = 'table' and rootpage > 0 and name = ? collate nocase";
    return this.#db.prepare(plain).get(table) !== undefined;
  }

  /**
   * SQL for the columns of a table, each as `TABLE_COLUMN`. One that older versions lack is null.
   * So is a value too long to be of use, which is then never loaded.
   */
  columns(table: string, required: string[], optional: string[] = []): string {
    const stored = this.#db
      .prepare('select lower(name) from pragma_table_xinfo(?) where hidden = 0')
      .pluck()
      .all(table);
    const missing = required.find((column) => !stored.includes(column));
    if (missing) throw invalid(`The database has no column ${table}.${missing}. Make a new backup with the app.`);
    const valueOf = (column: string): string =>
      stored.includes(column)
        ? `iif(octet_length(${table}.${column}) <= ${limits.urlLength}, ${table}.${column}, null)`
        : 'null';
    return [...required, ...optional].map((column) => `${valueOf(column)} as ${table}_${column}`).join();
  }

  rows(query: string): Iterable<Row> {
    return this.#db.prepare<[], Row>(query).iterate();
  }
}
