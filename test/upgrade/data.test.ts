import { earmark } from '../support/command.ts';
import { withServer } from '../support/server.ts';
import { visitor } from '../support/web.ts';
import { deliberateChanges } from './changes.ts';
import { fixtures, withUpgraded } from './support.ts';
import { readTables } from './tables.ts';

const migrationsOf = (tables) => tables.kysely_migration.map((row) => row.name);

/** A table's rows in the given columns, without what may change, in a fixed order. */
function comparable(tables, name, columns, changes) {
  const lines = (tables[name] ?? []).flatMap((row) => {
    const allowed = changes.filter((change) => change.rows?.(row, tables) ?? true);
    if (allowed.some((change) => change.rows && !change.columns)) return [];
    const kept = columns.filter((column) => !allowed.some((change) => change.columns?.includes(column)));
    return JSON.stringify(Object.fromEntries(kept.map((column) => [column, row[column]])));
  });
  return lines.sort();
}

async function exportOf(server, login) {
  const web = visitor(server.url);
  await web.signIn(login);
  return (await web.get('/account/data/export/json')).body;
}

test('there is a fixture of the first release', () => {
  expect(fixtures.map(({ version }) => version)).toContain('1.0.0');
});

describe.each(fixtures)('the data of $version', (fixture) => {
  const { exportedAt, version: _format, ...contents } = fixture.exported;

  test('opens with every row of every table', async () => {
    let released;
    const before = async (copy) => (released = await readTables(copy.env));
    const opened = await withUpgraded(fixture, (_server, copy) => readTables(copy.env), { before });

    expect(migrationsOf(opened)).toEqual(expect.arrayContaining(migrationsOf(released)));
    const applied = migrationsOf(opened).filter((name) => !migrationsOf(released).includes(name));
    for (const [name, rows] of Object.entries(released).filter(([name]) => name !== 'kysely_migration')) {
      const changes = applied.flatMap((migration) => deliberateChanges[migration]?.[name] ?? []);
      for (const change of changes) expect(change.why).toMatch(/\w/);
      expect({ [name]: rows.length }).not.toEqual({ [name]: 0 });
      const of = (tables) => ({ [name]: comparable(tables, name, Object.keys(rows[0]), changes) });
      expect(of(opened)).toEqual(of(released));
    }
  });

  test('is exported with all that the release exported', () =>
    withUpgraded(fixture, async (server) => {
      expect(await exportOf(server, fixture.logins.ann)).toMatchObject({ ...contents, exportedAt });
    }));

  test("the release's export imports whole into a new server", () =>
    withServer({}, async (server) => {
      const user = await server.addUser(contents.user);
      const line = ['import', 'earmark', fixture.path('export.json'), '--user', user.name];
      expect(await earmark(line, { env: server.databaseEnv })).toMatchObject({ code: 0 });
      expect(await exportOf(server, user)).toMatchObject(contents);
    }));
});
