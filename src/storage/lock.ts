import Sqlite from 'better-sqlite3';
import { accessSync, constants } from 'node:fs';
import { join } from 'node:path';
import { codeOf, conflict } from '../errors.ts';
import { makePrivateFile, makePrivateFolder } from './files.ts';

export const lockPath = (dataDir: string): string => join(dataDir, 'earmark.lock');

const modes = {
  shared: {
    statement: 'begin; select 1 from sqlite_master',
    refusal: 'A restore is under way. Try again when it has ended.',
  },
  exclusive: {
    statement: 'pragma journal_mode = memory; begin exclusive',
    refusal: 'The server, or another earmark command, is using the database. Stop it, then try again.',
  },
};

/**
 * Locks the data folder, and returns how to unlock it. Whatever uses the database shares the lock; a restore has it alone.
 * It is SQLite's lock on an empty file, so the system releases it however the process ends.
 */
export function lockDataFolder(dataDir: string, mode: keyof typeof modes): () => void {
  const path = lockPath(dataDir);
  makePrivateFolder(dataDir);
  accessSync(dataDir, constants.W_OK);
  makePrivateFile(path);
  accessSync(path, constants.R_OK | constants.W_OK);
  const connection = new Sqlite(path, { timeout: 0 });
  try {
    connection.exec(modes[mode].statement);
  } catch (error) {
    connection.close();
    throw codeOf(error).startsWith('SQLITE_BUSY') ? conflict(modes[mode].refusal) : error;
  }
  return () => void connection.close();
}
