import { apiRoutes, loadFeatures } from '../../src/routes.ts';
import { play } from '../support/client.ts';
import { useServer } from '../support/server.ts';

const features = await loadFeatures();
const SECRET = 'ann-only';
const F = 'https://feeds.example/shared.xml';
const server = useServer();

async function everything(ann) {
  const paths = ['devices/U', 'sync-devices/U', 'favorites/U', 'settings/U/account'].map(
    (path) => `/api/2/${path}.json`,
  );
  return [
    await ann.list(),
    (await ann.actions()).actions,
    ...(await Promise.all(paths.map((path) => ann.ok('GET', path)))),
  ];
}

test("no route lets a user, or a stranger, read or change another's data", async () => {
  const ann = server.client(await server.addUser('ann'));
  await ann.put(
    '/subscriptions/U/phone.opml',
    `<opml><outline text="${SECRET}" xmlUrl="${F}"/><outline xmlUrl="${F}?${SECRET}"/></opml>`,
  );
  await ann.upload(play(F, `${F}?${SECRET}`, 1, 0, { device: 'phone' }));
  await ann.post('/api/2/devices/U/phone.json', { caption: SECRET });
  const query = `?device=phone&podcast=${F}&episode=${F}&url=${F}&q=feeds&title=x&jsonp=f`;
  for (const scope of ['account', 'device', 'podcast', 'episode']) {
    await ann.ok('POST', `/api/2/settings/U/${scope}.json${query}`, { set: { note: SECRET, is_favorite: true } });
  }
  const before = await everything(ann);

  const bob = server.client(await server.addUser('bob', { admin: true }));
  await bob.change([F]);
  const bodies = [[], { remove: [F, 'note'], caption: 'taken' }];
  const routes = apiRoutes(server.ctx, features);
  expect(routes.length).toBeGreaterThan(20);
  for (const { method, path, access } of routes) {
    for (const [caller, user, scope] of [
      [server.client(), 'ann'],
      [bob, 'ann'],
      [bob, 'bob'],
      [bob, 'bob', 'podcast'],
      [bob, 'bob', 'device'],
    ]) {
      const values = { user, device: 'phone', format: 'json', scope: scope ?? 'account' };
      const url = path.replace(/:(\w+)/g, (_match, name) => values[name] ?? '1') + query;
      for (const body of method === 'get' ? [undefined] : bodies) {
        const reply = await caller.request(method.toUpperCase(), url, body);
        expect(reply.text).not.toContain(SECRET);
        expect([url, reply.status < 500]).toEqual([url, true]);
        if (access === 'user' && path.includes(':user') && user === 'ann')
          expect([url, reply.status]).toEqual([url, 401]);
      }
    }
  }
  expect(await everything(ann)).toEqual(before);
});
