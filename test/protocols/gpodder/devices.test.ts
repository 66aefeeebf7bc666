import { play } from '../../support/client.ts';
import { useServer } from '../../support/server.ts';

const F = 'https://feeds.example/f.xml';
const E = 'https://media.example/e.mp3';
const server = useServer();
let app;
beforeEach(async () => (app = server.client(await server.addUser())));

const devices = () => app.ok('GET', '/api/2/devices/U.json');

test('dots are allowed in a device id and in a user name', async () => {
  app = server.client(await server.addUser('ann.lee'));
  const reply = await app.post('/api/2/devices/ann.lee/my.phone.json', {});
  expect([reply.status, reply.text]).toEqual([200, '']);
  expect(await devices()).toEqual([{ id: 'my.phone', caption: '', type: 'other', subscriptions: 0 }]);
  expect(await app.ok('GET', '/subscriptions/ann.lee/my.phone.json')).toEqual([]);
  expect(await app.ok('GET', '/subscriptions/ann.lee.json')).toEqual([]);
});

test('only the given keys change', async () => {
  await app.post('/api/2/devices/U/phone.json', { caption: 'My <phone>\u0000', type: 'mobile' });
  await app.put('/api/2/devices/U/phone.json', { type: 'laptop' });
  await app.change([F]);
  expect(await devices()).toEqual([{ id: 'phone', caption: 'My <phone>', type: 'laptop', subscriptions: 1 }]);
});

test('a bad type or id is refused, and makes no device', async () => {
  expect((await app.post('/api/2/devices/U/phone.json', { type: 'toaster' })).body.message).toContain('desktop');
  expect((await app.post('/api/2/devices/U/my%20phone.json', {})).status).toBe(400);
  expect(await devices()).toEqual([]);
});

test('device updates hold added podcasts, removals under both names, and the status of episodes', async () => {
  await app.change([`${F}?old`]);
  const { timestamp } = await app.ok('GET', '/api/2/updates/U/tab.json');
  await app.change([F], [`${F}?old`]);
  await app.upload(play(F, E, 10), play(F, E, 20, 1), play(`${F}?unsubscribed`, E, 30));

  const updates = await app.ok('GET', `/api/2/updates/U/tab.json?since=${timestamp}&include_actions=true`);
  expect(updates).toMatchObject({
    add: [{ url: F, title: F }],
    remove: [`${F}?old`],
    rem: [`${F}?old`],
    updates: [{ url: E, podcast_url: F, status: 'play', action: play(F, E, 20, 1) }],
  });
  expect((await app.ok('GET', '/api/2/updates/U/tab.json')).updates[0]).not.toHaveProperty('action');
  const quiet = await app.ok('GET', `/api/2/updates/U/tab.json?since=${updates.timestamp}`);
  expect(quiet).toMatchObject({ add: [], remove: [], updates: [] });
});
