import Sqlite, { type Database, type Statement } from 'better-sqlite3';
import { Kysely, SqliteDialect } from 'kysely';
import { LRUCache } from 'lru-cache';
import { accessSync, constants } from 'node:fs';
import { dirname, join } from 'node:path';
import { makePrivateFile, makePrivateFolder } from './files.ts';
import { groupCommit } from './group-commit.ts';
import type { Db, Store } from './store.ts';

export const databasePath = (dataDir: string): string => join(dataDir, 'earmark.db');

/** Kysely prepares each query anew, which costs more than running most of them. */
function kyselyOver(connection: Database): Db {
  const statements = new LRUCache<string, Statement>({
    max: 300,
    maxSize: 500_000,
    sizeCalculation: (_statement, sql) => sql.length,
    memoMethod: (sql) => connection.prepare(sql),
  });
  const database = { prepare: (sql: string) => statements.memo(sql), close: () => connection.close() };
  return new Kysely({ dialect: new SqliteDialect({ database }) });
}

/** Opens the database file, creating it if need be, with one connection that writes and one that reads. */
export function openSqlite(path: string): Store {
  makePrivateFolder(dirname(path));
  // SQLite gives its side files the mode of this one.
  makePrivateFile(path);
  // SQLite would open it read-only without a word.
  accessSync(path, constants.R_OK | constants.W_OK);

  const writer = new Sqlite(path);
  writer.pragma('journal_mode = WAL');
  writer.pragma('synchronous = FULL');
  writer.pragma('foreign_keys = ON');
  writer.pragma('temp_store = MEMORY');
  writer.pragma('journal_size_limit = 67108864');
  const writes = groupCommit(writer);
  writer.pragma('busy_timeout = 0');
  const reader = new Sqlite(path, { readonly: true });
  const tx = kyselyOver(writer);

  return {
    dialect: 'sqlite',
    db: kyselyOver(reader),
    write: (work) => writes.run(() => work(tx)),
    async close() {
      await writes.drained();
      reader.close();
      writer.close();
    },
  };
}
