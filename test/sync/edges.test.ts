import { sql } from 'kysely';
import { once } from 'node:events';
import { connect } from 'node:net';
import { hashPassword } from '../../src/accounts/passwords.ts';
import { replacePassword } from '../../src/accounts/users.ts';
import { lockAccount } from '../../src/sync/delivery/clock.ts';
import { listProblems } from '../../src/sync/health/problems.ts';
import { changeLists } from '../../src/sync/subscriptions/writes.ts';
import { basic, play } from '../support/client.ts';
import { onPostgres } from '../support/database.ts';
import { eventually } from '../support/mock-host.ts';
import { useServer } from '../support/server.ts';

const server = useServer();
const [A, B] = ['https://feeds.example/a.xml', 'https://feeds.example/b.xml'];
const E = 'https://media.example/1.mp3';

test('an upload whose connection ends before its body is read does not clear the list', async () => {
  // Hashing this password takes long enough for the connection to end first, as any real one does.
  const user = await server.addUser();
  const passwordHash = await hashPassword(user.password);
  await server.ctx.store.write((tx) => replacePassword(tx, user.id, passwordHash));
  const app = server.client({ ...user, password: await server.addAppPassword(user) });
  await app.change([A, B]);

  const socket = connect(Number(new URL(server.url).port), '127.0.0.1').resume();
  const head = `PUT /subscriptions/${user.name}/phone.txt HTTP/1.1\r\nHost: x\r\nAuthorization: ${basic(user)}`;
  await once(socket.end(`${head}\r\nContent-Length: 100\r\n\r\n${A}\n`), 'close');
  const problems = () => listProblems(server.ctx.store.db, user.id);
  await eventually(async () => (await problems()).length > 0 || (await app.list()).length === 0, 10);
  expect(await app.list()).toEqual([A, B]);
});

test('an aggregated reply gives Kasts no winner that lacks a total', async () => {
  const user = await server.addUser();
  const deletion = { podcast: A, episode: E, action: 'delete', timestamp: '2025-03-02T08:00:00' };
  await server.client(user).upload(play(A, E, 300, 0, { total: undefined }), deletion);
  const kasts = server.client(user, { agent: 'Kasts/25.04' });
  expect((await kasts.actions(0, '&aggregated=true')).actions).toEqual([
    { ...deletion, timestamp: '2025-03-01T20:00:00' },
  ]);
});

test('more sync groups than an account has devices are refused', async () => {
  const app = server.client(await server.addUser());
  await app.changes();
  const synchronize = Array.from({ length: 50_000 }, () => ['phone']);
  expect((await app.post('/api/2/sync-devices/U.json', { synchronize })).status).toBe(400);
});

(onPostgres ? test : test.skip)('a read of changes does not deadlock with a change to the same list', async () => {
  const user = await server.addUser();
  const [phone, tablet] = [server.client(user), server.client(user, { device: 'tablet' })];
  await tablet.changes();
  await phone.change([A, B]);
  const waiting = sql`select 1 from pg_stat_activity where datname = current_database() and wait_event_type = 'Lock'`;

  let read;
  // Like another instance, this write does not pass through the server's own queue for the account.
  await server.ctx.store.write(async (tx) => {
    const write = await lockAccount(tx, user.id, server.ctx.now());
    await changeLists(write, 'main', { add: [], remove: [B] });
    read = tablet.get('/api/2/subscriptions/U/tablet.json');
    await eventually(async () => (await waiting.execute(server.ctx.store.db)).rows.length > 0);
    await changeLists(write, 'main', { add: [], remove: [A] });
  });
  expect((await read).status).toBe(200);
});
