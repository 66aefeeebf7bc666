import { play } from '../support/client.ts';
import { earmark } from '../support/command.ts';
import { newDatabase, onPostgres } from '../support/database.ts';
import { withServer } from '../support/server.ts';

const F = 'https://feeds.example/f.xml';

async function dump({ store: { db } }) {
  const tables = (await db.introspection.getTables())
    .map(({ name }) => name)
    .filter((name) => name !== 'one_time_links');
  const sorted = (rows) => rows.map((row) => JSON.stringify(row)).sort();
  return Object.fromEntries(
    await Promise.all(tables.map(async (name) => [name, sorted(await db.selectFrom(name).selectAll().execute())])),
  );
}

test('without a target or a source, it says which is missing', async () => {
  const { env, remove } = await newDatabase({ postgres: false });
  expect(await earmark(['db', 'copy'], { env })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('DATABASE_URL'),
  });
  const noSource = await earmark(['db', 'copy', 'postgres://127.0.0.1:1/unused'], { env });
  expect(noSource).toMatchObject({ code: 1, stderr: expect.stringContaining('There is no file') });
  await remove();
});

(onPostgres ? test : test.skip)('every row moves to PostgreSQL, and cursors and cookies go on working', async () => {
  const [source, target] = [await newDatabase({ postgres: false }), await newDatabase()];
  const copy = () => earmark(['db', 'copy'], { env: { ...source.env, DATABASE_URL: target.env.DATABASE_URL } });
  // A server that was tried on the empty database is no obstacle.
  await withServer({ env: target.env }, () => undefined);

  const before = await withServer({ env: source.env }, async (server) => {
    const user = await server.addUser('ann', { admin: true });
    const [phone, tab] = ['phone', 'tab'].map((device) => server.client(user, { device, cookies: true }));
    await phone.change([F]);
    await tab.changes();
    await tab.actions();
    await phone.upload(...Array.from({ length: 1200 }, (_, n) => play(F, `${F}?${n}`, n, n, { guid: `é${n}` })));
    await phone.ok('POST', `/api/2/settings/U/podcast.json?podcast=${F}`, { set: { speed: 1.5 } });
    const { timestamp } = await tab.upload(play(F, F, 1));
    const { id: lastId } = await server.addUser('gone');
    await earmark(['user', 'remove', 'gone'], { env: source.env });
    await server.ctx.deferred.flush();
    expect(await copy()).toMatchObject({ code: 0, stderr: expect.stringContaining('still using') });
    return { user, cookie: tab.cookie, timestamp, lastId, rows: await dump(server.ctx) };
  });

  await withServer({ env: target.env }, async (server) => {
    expect(await dump(server.ctx)).toEqual(before.rows);
    const tab = server.client(before.user, { headers: { cookie: before.cookie, authorization: undefined } });
    const caughtUp = await tab.actions(before.timestamp);
    expect(caughtUp.actions).toHaveLength(1200);
    await server.client(before.user).upload(play(F, `${F}?new`, 7));
    expect((await tab.actions(caughtUp.timestamp)).actions).toEqual([play(F, `${F}?new`, 7)]);
    expect((await server.addUser('new')).id).toBe(before.lastId + 1);
  });
  expect(await copy()).toMatchObject({ code: 1, stderr: expect.stringContaining('already has accounts') });
  await Promise.all([source.remove(), target.remove()]);
});
