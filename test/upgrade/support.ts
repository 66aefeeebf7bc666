import { readdirSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { newDatabase, onPostgres } from '../support/database.ts';
import { startServer } from '../support/server.ts';
import { runSql } from './tables.ts';

const folder = fileURLToPath(new URL('fixtures/', import.meta.url));

/** What scripts/upgrade-fixture recorded of one release. */
export function fixtureOf(version) {
  const path = (name) => `${folder}${version}/${name}`;
  const read = (name) => JSON.parse(readFileSync(path(`${name}.json`), 'utf8'));
  const [answers, surface, exported] = ['answers', 'surface', 'export'].map(read);
  return { ...read('release'), version, path, answers, surface, exported };
}

export const fixtures = readdirSync(folder, { withFileTypes: true })
  .filter((entry) => entry.isDirectory())
  .map((entry) => fixtureOf(entry.name));

/** A new database as the release left it, not yet migrated. */
export async function copyOf(fixture) {
  const database = await newDatabase();
  await runSql(database.env, readFileSync(fixture.path(onPostgres ? 'postgres.sql' : 'sqlite.sql'), 'utf8'));
  return database;
}

/**
 * Runs `work(server, copy)` with today's server on a copy of the fixture. The clock stands at the time of the
 * recording, so that no cookie or link has run out. `before(copy)` sees the copy before it is migrated.
 * Feeds are never fetched: the fixture's are on a mock host that is gone.
 */
export async function withUpgraded(fixture, work, { now = () => fixture.now, before = undefined } = {}) {
  const copy = await copyOf(fixture);
  let server;
  try {
    await before?.(copy);
    server = await startServer({ env: { ...fixture.env, ...copy.env }, now });
    return await work(server, copy);
  } finally {
    await server?.close();
    await copy.remove();
  }
}
