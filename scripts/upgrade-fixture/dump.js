import Sqlite from 'better-sqlite3';
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';

/** The schema, the rows and the last ids, as SQL. */
export function dumpSqlite(dataDir) {
  const db = new Sqlite(join(dataDir, 'earmark.db'));
  const objects = db.prepare('select type, name, sql from sqlite_master where sql is not null order by rowid').all();
  const inserts = (table) => {
    const values = db.pragma(`table_info("${table}")`).map(({ name }) => `quote("${name}")`);
    const rows = db.prepare(`select ${values} from "${table}"`).raw().all();
    return rows.map((row) => `INSERT INTO ${table} VALUES (${row.join(', ')});`);
  };
  const lines = [
    `PRAGMA journal_mode = ${db.pragma('journal_mode', { simple: true })};`,
    'BEGIN;',
    'PRAGMA defer_foreign_keys = ON;',
    ...objects
      .filter(({ name }) => !name.startsWith('sqlite_'))
      .flatMap(({ type, name, sql }) => [`${sql};`, ...(type === 'table' ? inserts(name) : [])]),
    'DELETE FROM sqlite_sequence;',
    ...inserts('sqlite_sequence'),
    'COMMIT;',
  ];
  db.close();
  return `${lines.join('\n')}\n`;
}

/** Without psql's own commands and the session's settings, so that any driver and version can run it. */
export function dumpPostgres(url) {
  const dump = execFileSync('pg_dump', ['--inserts', '--no-owner', '--no-privileges', url], { encoding: 'utf8' });
  return dump.replace(/^(--.*|\\(un)?restrict .*|SET \w+ = .*;|SELECT pg_catalog\.set_config.*|)\n/gm, '');
}
