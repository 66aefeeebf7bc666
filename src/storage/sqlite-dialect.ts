import type { Database, Statement } from 'better-sqlite3';
import {
  type DialectAdapter,
  Kysely,
  type QueryCompiler,
  SqliteAdapter,
  SqliteDialect,
  SqliteQueryCompiler,
} from 'kysely';
import { LRUCache } from 'lru-cache';
import type { Db } from './store.ts';

class Compiler extends SqliteQueryCompiler {
  // SQLite's planner peeks at the value of a bare `?`, and must then plan the statement again on every call.
  protected override getCurrentParameterPlaceholder(): string {
    return '+?';
  }
}

class Adapter extends SqliteAdapter {
  // Statements run to their end at once and the write queue orders transactions, so Kysely's own lock is not needed.
  override get supportsMultipleConnections(): boolean {
    return true;
  }
}

class Dialect extends SqliteDialect {
  override createQueryCompiler(): QueryCompiler {
    return new Compiler();
  }

  override createAdapter(): DialectAdapter {
    return new Adapter();
  }
}

/** Kysely over a connection, with a cache of statements: preparing one costs more than running most. */
export function kyselyOver(connection: Database, beforeEach?: (sql: string) => void): Db {
  const statements = new LRUCache<string, Statement>({
    max: 300,
    maxSize: 500_000,
    sizeCalculation: (_statement, sql) => sql.length,
    memoMethod: (sql) => connection.prepare(sql),
  });
  const prepare = (sql: string): Statement => (beforeEach?.(sql), statements.memo(sql));
  const database = { prepare, close: () => connection.close() };
  return new Kysely({ dialect: new Dialect({ database }) });
}
