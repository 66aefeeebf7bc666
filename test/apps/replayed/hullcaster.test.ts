import { play } from '../../support/client.ts';
import { useServer } from '../../support/server.ts';
import { action, E1, E2, F, household, summary } from './support.ts';

const server = useServer();
const nameless = (user) => server.client(user, { device: 'laptop', headers: { 'user-agent': undefined } });
const timesOf = async (app) => (await app.actions()).actions.map(({ timestamp }) => timestamp);
const markPlayed = (app, position) =>
  app.ok('POST', '/api/2/episodes/U/laptop.json', [play(F, E1, position, 0, { timestamp: '2025-03-01T08:05:00Z' })]);

async function start(user) {
  const app = nameless(user);
  await app.ok('POST', '/api/2/auth/U/login.json', '');
  await app.ok('GET', '/api/2/devices/U.json');
  await app.ok('POST', '/api/2/devices/U/laptop.json', { caption: '', type: 'laptop' });
  return app;
}

test("it finds the account's feeds under `feed`, and its plays are its device's", async () => {
  const { user, phone } = await household(server);
  const app = await start(user);
  expect(await app.ok('GET', '/subscriptions/U.json')).toMatchObject([{ feed: F, url: F }]);
  await markPlayed(app, 60);
  expect((await phone.actions()).actions).toMatchObject([{ device: 'laptop', position: 60 }]);
});

test('from its first upload on, its app password gets what its parser takes, and no echo', async () => {
  const { phone, withAppPassword } = await household(server);
  const app = await start(await withAppPassword());
  await markPlayed(app, 60);
  await phone.upload(play(F, E2, 20, 2), play(F, E2, 10, 1), action('flattr', E2, 3));
  const first = await app.actions();
  expect(first.actions.map(({ timestamp }) => timestamp)).toEqual(['2025-03-01T08:02:00Z', '2025-03-01T08:05:00Z']);

  await markPlayed(app, 70);
  await phone.upload(play(F, E2, 30, 6));
  expect(summary(await app.actions(first.timestamp + 1))).toEqual([['play', E2, 30]]);
});

test('it stays recognised on a device that gPodder names after the same computer, and with a new password', async () => {
  const { user, withAppPassword } = await household(server);
  const gPodder = server.client(user, { agent: 'mygpoclient/1.9 gPodder/3.11.1', device: 'laptop' });
  for (const position of [60, 70]) {
    await gPodder.changes();
    const app = await start(await withAppPassword());
    await markPlayed(app, position);
    await gPodder.changes();
    await server.ctx.deferred.flush();
    expect(await timesOf(app)).toEqual(['2025-03-01T08:05:00Z']);
  }
});

test('other programs get the usual times, whichever password it has used', async () => {
  const { user, withAppPassword } = await household(server);
  const own = await withAppPassword();
  for (const login of [own, user]) await markPlayed(await start(login), 60);
  for (const other of [nameless(user), nameless(await withAppPassword()), server.client(own)]) {
    expect(new Set(await timesOf(other))).toEqual(new Set(['2025-03-01T08:05:00']));
  }
});

test('a bad device id is refused', async () => {
  const { user } = await household(server);
  expect((await nameless(user).post('/api/2/episodes/U/a%20b.json', [play(F, E1, 1)])).status).toBe(400);
});
