import Sqlite from 'better-sqlite3';
import { join } from 'node:path';
import pg from 'pg';

/** Reaches the database that the settings name without Earmark's code, which would migrate it. */
async function connected({ DATA_DIR, DATABASE_URL }, work) {
  if (!DATABASE_URL) {
    const db = new Sqlite(join(DATA_DIR, 'earmark.db'));
    const tables = "select name from sqlite_master where type = 'table' and name not like 'sqlite%'";
    return work({ run: async (sql) => void db.exec(sql), all: (sql) => db.prepare(sql).all(), tables }).finally(() =>
      db.close(),
    );
  }
  const types = new pg.TypeOverrides();
  types.setTypeParser(pg.types.builtins.INT8, Number);
  const db = new pg.Client({ connectionString: DATABASE_URL, types });
  await db.connect();
  const tables = 'select tablename as name from pg_tables where schemaname = current_schema()';
  return work({ run: (sql) => db.query(sql), all: async (sql) => (await db.query(sql)).rows, tables }).finally(() =>
    db.end(),
  );
}

export const runSql = (env, sql) => connected(env, (db) => db.run(sql));

/** Every table's rows, by its name. */
export function readTables(env) {
  return connected(env, async (db) => {
    const rows = {};
    for (const { name } of await db.all(db.tables)) rows[name] = await db.all(`select * from "${name}"`);
    return rows;
  });
}
