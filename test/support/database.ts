import { randomUUID } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** Set to a PostgreSQL server on loopback to run the suite there instead of on SQLite. */
const postgresUrl = process.env.TEST_DATABASE_URL;
export const onPostgres = Boolean(postgresUrl);

async function administer(statement) {
  const { default: pg } = await import('pg');
  const client = new pg.Client({ connectionString: postgresUrl });
  await client.connect();
  await client.query(statement).finally(() => client.end());
}

/** An empty database and data folder: the settings that name them, and a way to remove them. */
export async function newDatabase({ postgres = onPostgres } = {}) {
  const dataDir = mkdtempSync(join(tmpdir(), 'earmark-test-'));
  const name = `earmark_${randomUUID().replaceAll('-', '')}`;
  if (postgres) await administer(`create database ${name}`);
  return {
    dataDir,
    env: { DATA_DIR: dataDir, DATABASE_URL: postgres ? new URL(name, postgresUrl).href : '' },
    async remove() {
      if (postgres) await administer(`drop database ${name} with (force)`);
      rmSync(dataDir, { recursive: true, force: true });
    },
  };
}
