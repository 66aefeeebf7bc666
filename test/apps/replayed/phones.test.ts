import { NEXTCLOUD, play } from '../../support/client.ts';
import { useServer } from '../../support/server.ts';
import { action, cookieClient, E1, E2, F, G, household, summary } from './support.ts';

const server = useServer();
const AGENTS = {
  FocusPodcast: 'FocusPodcast_2.4.0',
  Podium: 'podium/1000 (Android 15; Pixel 8; +https://github.com/aimok04/podium)',
  YourPods: 'YourPods/1.0',
};

async function connect(name, user) {
  // Podium sends the whole Set-Cookie header back.
  const cookieFrom = name === 'Podium' ? (header) => header : undefined;
  const app = await cookieClient(server, user, { agent: AGENTS[name], device: 'second' }, cookieFrom);
  await app.ok('POST', '/api/2/devices/U/second.json', { caption: name, type: 'mobile' });
  expect((await app.changes()).add).toEqual([F]);
  return app;
}

test.each(Object.keys(AGENTS))('%s gets winners only, no play without a position, and no echo', async (name) => {
  const { user, phone } = await household(server);
  const app = await connect(name, user);
  await phone.upload(play(F, E1, 90, 2), play(F, E1, 30, 1), action('play', E2, 3));
  const first = await app.actions(0, name === 'Podium' ? '&aggregated=true' : '');
  expect(summary(first)).toEqual([['play', E1, 90]]);

  await app.upload(play(F, E1, 120, 4, { device: 'second' }));
  expect(summary(await app.actions(first.timestamp))).toEqual([]);
  expect(summary(await phone.actions())).toContainEqual(['play', E1, 120]);
});

test.each(['Podium', 'YourPods'])('%s gets a position whose total nobody knows', async (name) => {
  const { user, phone } = await household(server);
  await phone.upload({ ...action('play', E1, 1), position: 40 });
  expect(summary(await (await connect(name, user)).actions())).toEqual([['play', E1, 40]]);
});

test.each([
  ['FocusPodcast', 'new'],
  ['YourPods', 'new'],
  ['YourPods', 'download'],
])('%s is not sent a %s, which would cost it the position', async (name, kind) => {
  const { user, phone } = await household(server);
  await phone.upload(play(F, E1, 90, 1), action(kind, E1, 2));
  expect(summary(await (await connect(name, user)).actions())).toEqual([['play', E1, 90]]);
});

test('FocusPodcast is not refused for a feed that is in both its queues', async () => {
  const { user, phone } = await household(server);
  const undone = 'https://feeds.example/undone.xml';
  const app = await connect('FocusPodcast', user);
  // It uploads its queue of additions from its second sync on.
  await app.changes((await app.changes(0)).timestamp);
  await app.change([undone, G], [undone]);
  expect(await phone.list()).toEqual([F, G]);
});

test('YourPods gets times with a zone on both APIs', async () => {
  const { user, phone } = await household(server);
  await phone.upload(play(F, E1, 90, 1));
  const app = server.client(user, { agent: AGENTS.YourPods });
  await app.ok('POST', `${NEXTCLOUD}/subscription_change/create?deviceid=yourpods-ios`, { add: [G], remove: [] });
  for (const reply of [await app.actions(), await app.ok('GET', `${NEXTCLOUD}/episode_action?since=0`)]) {
    expect(reply.actions).toMatchObject([{ timestamp: '2025-03-01T08:01:00Z' }]);
  }
});
