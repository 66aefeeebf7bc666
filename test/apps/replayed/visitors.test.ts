import { play } from '../../support/client.ts';
import { useServer } from '../../support/server.ts';
import { cookieClient, E1, F, G, household, summary } from './support.ts';

// Two programs that read every device's list.

const server = useServer();
const H = 'https://feeds.example/h.xml';
const CLIAMP = { agent: 'cliamp-gpodder-sync/0.0.3', device: 'cliamp-desktop' };

async function readEveryDevice(newClient, since) {
  const feeds = new Set();
  for (const { id } of await (await newClient()).ok('GET', '/api/2/devices/U.json')) {
    const { add } = await (await newClient()).ok('GET', `/api/2/subscriptions/U/${id}.json?since=${since}`);
    for (const url of add) feeds.add(url);
  }
  return [...feeds];
}

/** The phone keeps its upload's cursor, so it has skipped G, and only its bookmark can bring that back. */
async function phoneThatIsOwed() {
  const { user, phone } = await household(server);
  await phone.changes();
  await server.client(user, { device: 'tablet' }).change([G]);
  const { timestamp } = await phone.change([H]);
  return { user, phone, timestamp };
}

test("PinePods's reads move nothing of a phone's, and what it uploads to that device reaches the phone", async () => {
  const { user, phone, timestamp } = await phoneThatIsOwed();
  // It signs in anew for each request, and sends its own clock.
  const pinePods = () => cookieClient(server, user, { agent: '' });
  expect(await readEveryDevice(pinePods, 0)).toEqual([F, G, H]);
  await readEveryDevice(pinePods, server.ctx.now());
  const own = 'https://feeds.example/pine.xml';
  await (await pinePods()).change([own]);
  await (await pinePods()).upload(play(F, E1, 60));

  expect((await phone.changes(timestamp)).add).toEqual([G, own]);
  expect(summary(await phone.actions())).toEqual([['play', E1, 60]]);
});

test("cliamp adopts every device's feeds, and moves nothing of a phone's", async () => {
  const { user, phone, timestamp } = await phoneThatIsOwed();
  const app = server.client(user, CLIAMP);
  await app.ok('POST', '/api/2/auth/U/login.json', {});
  await app.ok('POST', '/api/2/devices/U/cliamp-desktop.json', { caption: 'cliamp on desktop', type: 'desktop' });
  expect(await readEveryDevice(() => app, 0)).toEqual([F, G, H]);
  expect((await phone.changes(timestamp)).add).toEqual([G]);
});

test("cliamp's play, whose start is the Unix time, reaches a phone without that", async () => {
  const { user, phone } = await household(server);
  const own = { device: CLIAMP.device, started: 1_740_816_000, timestamp: '2025-03-01T08:00:00Z' };
  await server.client(user, CLIAMP).upload(play(F, E1, 60.5, 0, own));
  expect((await phone.actions()).actions).toMatchObject([{ started: 60, position: 60 }]);
});

test('cliamp alone may send {} for an empty list', async () => {
  const { user, phone } = await household(server);
  const app = server.client(user, CLIAMP);
  await app.change([G], {});
  await app.change({}, [F]);
  expect(await phone.list()).toEqual([G]);
  await expect(app.change({ url: H }, {})).rejects.toThrow('400');
  await expect(server.client(user).change([H], {})).rejects.toThrow('400');
});
