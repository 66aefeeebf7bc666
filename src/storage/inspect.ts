import Sqlite, { type Database } from 'better-sqlite3';
import { accessSync, constants, existsSync, statSync } from 'node:fs';
import { codeOf, invalid, Refusal } from '../errors.ts';
import { isPresent } from '../runtime/access.ts';
import { pendingMigrations, type Schema } from './migrate.ts';

export const DAMAGED = 'database_damaged';

export const isDamage = (error: unknown): boolean => /^SQLITE_(CORRUPT|NOTADB)/.test(codeOf(error));

const damaged = (path: string, detail: string): Refusal =>
  new Refusal(500, DAMAGED, `${path} is damaged, or is not a database (${detail.replace(/\s+/g, ' ')}).`);

/** Reads one snapshot of a database file, and leaves it and its folder as they were. */
export async function inspect<T>(path: string, work: (connection: Database) => T | Promise<T>): Promise<T> {
  if (!isPresent(path)) throw invalid(`There is no file ${path}.`);
  if (!statSync(path).isFile()) throw invalid(`${path} is not a file.`);
  accessSync(path, constants.R_OK);
  // On closing, a read-only connection leaves behind a log that it made, and a writable one merges a log that it found.
  const connection = new Sqlite(path, { fileMustExist: true, readonly: existsSync(`${path}-wal`) });
  try {
    connection.exec('pragma query_only = on; begin; select 1 from sqlite_master');
    return await work(connection);
  } catch (error) {
    throw isDamage(error) ? damaged(path, (error as Error).message) : error;
  } finally {
    connection.close();
  }
}

export function schemaOf(connection: Database): Schema {
  const names = (query: string): string[] => connection.prepare<[], string>(query).pluck().all();
  const tables = names("select name from sqlite_master where type = 'table'");
  return { tables, applied: tables.includes('kysely_migration') ? names('select name from kysely_migration') : [] };
}

/** Refuses all but an Earmark database that this version can open. */
export function requireEarmark(connection: Database): void {
  const schema = schemaOf(connection);
  pendingMigrations(schema, connection.name);
  if (schema.applied.length === 0) throw invalid(`${connection.name} is empty: it holds no Earmark database.`);
}

/** Reads every page, which blocks for as long as it takes. A failure is reported under `name`. */
export function checkIntegrity(connection: Database, name: string = connection.name): void {
  let verdict: string;
  try {
    verdict = connection.pragma('integrity_check(1)', { simple: true }) as string;
  } catch (error) {
    if (!isDamage(error)) throw error;
    verdict = (error as Error).message;
  }
  if (verdict !== 'ok') throw damaged(name, verdict.replace(/^\*\*\*.*\n/, ''));
}
