import Sqlite from 'better-sqlite3';
import { accessSync, constants } from 'node:fs';
import { dirname, join } from 'node:path';
import { makePrivateFile, makePrivateFolder } from './files.ts';
import { groupCommit } from './group-commit.ts';
import { kyselyOver } from './sqlite-dialect.ts';
import { sharedSnapshot } from './sqlite-reads.ts';
import type { Store } from './store.ts';

export const databasePath = (dataDir: string): string => join(dataDir, 'earmark.db');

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
  // A checkpoint costs two more flushes, and copies a page once however often it changed. An upload can change a hundred.
  writer.pragma('wal_autocheckpoint = 6000');
  writer.pragma('journal_size_limit = 67108864');
  const reader = new Sqlite(path, { readonly: true });
  const snapshot = sharedSnapshot(reader);
  const writes = groupCommit(writer, snapshot.leave);
  writer.pragma('busy_timeout = 0');
  // The system's own file cache is nearly as quick, and gives its memory back.
  for (const connection of [writer, reader]) connection.pragma('cache_size = -6000');
  const tx = kyselyOver(writer);

  return {
    dialect: 'sqlite',
    db: kyselyOver(reader, snapshot.enter),
    write: (work, { large = false } = {}) => writes.run(() => work(tx), large),
    async close() {
      await writes.drained();
      reader.close();
      writer.close();
    },
  };
}
