import { useServer } from '../../support/server.ts';

const F = 'https://feeds.example/f.xml';
const E = 'https://media.example/e.mp3';
const server = useServer();
let app;
beforeEach(async () => (app = server.client(await server.addUser())));

const path = (scope) => `/api/2/settings/U/${scope}`;
const episode = (url) => path(`episode.json?podcast=${F}&episode=${url}`);
const scopes = [
  path('account.json'),
  path('device.json?device=a'),
  path('device.json?device=b'),
  path(`podcast.json?podcast=${F}`),
  episode(E),
  episode(`${E}2`),
];

test('each scope keeps its own keys, with any JSON value', async () => {
  const values = { text: 'a\u0000b', list: [1, null, { deep: false }], nothing: null };
  for (const scope of scopes) await app.ok('POST', scope, { set: { ...values, scope, gone: 1 } });
  for (const scope of scopes) {
    expect(await app.ok('POST', scope, { remove: ['gone', 'never set'] })).toEqual({ ...values, scope });
    expect(await app.ok('GET', scope)).toEqual({ ...values, scope });
  }
});

test('a key named __proto__ is a key like any other', async () => {
  expect((await app.post(scopes[0], '{"set":{"__proto__":{"admin":true}}}')).text).toBe('{"__proto__":{"admin":true}}');
});

test.each(['planet.json', 'device.json', 'podcast.json', `episode.json?podcast=${F}`, 'podcast.json?podcast=x'])(
  'the scope %s is refused',
  async (scope) => expect((await app.get(path(scope))).status).toBe(400),
);

test('a value over 64 KB is refused, with the rest of its request', async () => {
  const reply = await app.post(scopes[0], { set: { small: 1, big: 'x'.repeat(65_536) } });
  expect(reply.body).toMatchObject({ status: 413, message: expect.stringContaining('64 KB') });
  expect(await app.ok('GET', scopes[0])).toEqual({});
});

test('favourites are the episodes whose is_favorite is true', async () => {
  await app.post(episode(E), { set: { is_favorite: true } });
  await app.post(episode(`${E}2`), { set: { is_favorite: false } });
  const [favorite, ...rest] = await app.ok('GET', '/api/2/favorites/U.json');
  expect([favorite, rest]).toMatchObject([{ url: E, podcast_url: F, podcast_title: F }, []]);
  expect(Object.keys(favorite).join(' ')).toBe(
    'title url podcast_title podcast_url description website released mygpo_link',
  );
});
