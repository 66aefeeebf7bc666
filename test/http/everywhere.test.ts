import { gunzipSync, gzipSync } from 'node:zlib';
import { play } from '../support/client.ts';
import { useServer, withServer } from '../support/server.ts';

const F = 'https://feeds.example/f.xml';
const EPISODES = '/api/2/episodes/U.json';
const server = useServer({ env: { LOG_LEVEL: 'debug' } });
let user, app;
beforeEach(async () => (app = server.client((user = await server.addUser()))));

test('replies and errors allow any origin and forbid caching', async () => {
  for (const reply of [await app.get(EPISODES), await server.client().get(EPISODES), await app.get('/api/nothing')]) {
    expect(reply.headers).toMatchObject({ 'access-control-allow-origin': '*', 'cache-control': 'no-store' });
  }
});

test('a preflight needs no sign-in, and allows no ambient credentials', async () => {
  const asked = {
    origin: 'https://app.example',
    'access-control-request-method': 'PUT',
    'access-control-request-headers': 'authorization',
  };
  const { status, headers } = await server
    .client()
    .request('OPTIONS', '/subscriptions/ann/phone.json', undefined, asked);
  expect([status, headers['access-control-allow-headers'], headers['access-control-allow-credentials']]).toEqual([
    204,
    'authorization',
    undefined,
  ]);
});

test.each([
  ['GET', '/api/2/nothing', 404],
  ['DELETE', EPISODES, 405],
  ['GET', `${EPISODES}?since=soon`, 400],
  ['GET', '/api/2/subscriptions/U/%E0%A4%A.json', 400],
])('%s %s is a %i in the one error shape', async (method, path, status) => {
  expect((await app.request(method, path)).body).toEqual({
    status,
    code: expect.any(String),
    message: expect.any(String),
  });
});

test('doubled slashes are tolerated in the path and kept in the query', async () => {
  await app.upload(play(F, F, 1));
  expect((await app.ok('GET', `//api//2/episodes/U.json?podcast=${F}`)).actions).toHaveLength(1);
});

test.each(['plain/text', 'multipart/form-data', 'application/json; charset=klingon', ';;;'])(
  'a body labelled %s, with a byte-order mark, is read by the route',
  async (type) => {
    await app.post('/api/2/subscriptions/U/phone.json', `\ufeff{"add":["${F}"]}`, { 'content-type': type });
    expect(await app.list()).toEqual([F]);
  },
);

test.each([50, 3000])('an upload and a reply of %i actions may be compressed', async (count) => {
  const plays = Array.from({ length: count }, (_, n) => play(F, `${F}?${n}`, n, n));
  await app.post(EPISODES, gzipSync(JSON.stringify(plays)), { 'content-encoding': 'gzip' });
  const { bytes } = await app.get(EPISODES, { 'accept-encoding': 'gzip' });
  expect(JSON.parse(gunzipSync(bytes).toString()).actions).toEqual(plays);
});

test('logs hold no password, cookie or feed URL', async () => {
  const { headers } = await app.get(`${EPISODES}?podcast=${F}`);
  await server.client({ name: 'typed my password here', password: user.password }).get('/api/2/episodes/x.json');
  const logs = server.logs.join('');
  expect(server.logs.map((line) => JSON.parse(line))).toContainEqual(
    expect.objectContaining({ status: 200, user: user.name }),
  );
  for (const secret of [user.password, 'typed my', F, headers['set-cookie'][0].slice(10, 40)])
    expect(logs).not.toContain(secret);
});

describe('limits', () => {
  const spaces = Buffer.alloc(16 * 2 ** 20 + 1, ' ');
  test.each([
    ['a body', spaces, {}, 413, '16 MB'],
    ['a compressed body', gzipSync(spaces), { 'content-encoding': 'gzip' }, 413, '16 MB'],
    ['a batch', JSON.stringify(Array(50_001).fill({})), {}, 400, '50,000'],
    ['nesting', '['.repeat(65) + ']'.repeat(65), {}, 400, '64'],
  ])('%s past its limit is refused by name', async (_name, body, headers, status, named) => {
    const reply = await app.post(EPISODES, body, headers);
    expect(reply.body).toEqual({ status, code: 'limit_exceeded', message: expect.stringContaining(named) });
  });

  test('the 501st device is refused, but its actions are kept', async () => {
    await app.upload(...Array.from({ length: 501 }, (_, n) => play(F, F, n, n, { device: `d${n}` })));
    expect(await app.ok('GET', '/api/2/devices/U.json')).toHaveLength(500);
    expect((await app.actions()).actions).toHaveLength(501);
    expect((await app.post('/api/2/devices/U/more.json', {})).body).toMatchObject({
      status: 400,
      message: expect.stringContaining('500'),
    });
  });
});

describe('addresses', () => {
  const forwarded = { 'x-forwarded-proto': 'https', 'x-forwarded-host': 'public.example' };

  test('every URL keeps the scheme and sub-path of BASE_URL, whether or not the proxy strips it', () =>
    withServer({ env: { BASE_URL: 'https://host.example/pod/' } }, async (proxied) => {
      const client = proxied.client(await proxied.addUser());
      await client.change([F]);
      for (const prefix of ['/pod', '']) {
        const self = { baseurl: 'https://host.example/pod/' };
        expect(await client.ok('GET', `${prefix}/clientconfig.json`)).toEqual({
          mygpo: self,
          'mygpo-feedservice': self,
          update_timeout: 604_800,
        });
        expect((await client.ok('GET', `${prefix}/api/capabilities`))['urn:gpodder:devices']['2.11.0'].root).toBe(
          '/pod/api/2/devices',
        );
        const { body, headers } = await client.get(`${prefix}/subscriptions/U.json`);
        expect(body[0].mygpo_link).toMatch(/^https:\/\/host\.example\/pod\//);
        expect(headers['set-cookie'][0]).toMatch(/Path=\/pod; HttpOnly; SameSite=Lax$/);
      }
    }));

  test('forwarded headers count only from a trusted proxy', async () => {
    expect((await app.get('/clientconfig.json', forwarded)).body.mygpo.baseurl).toBe(`${server.url}/`);
    await withServer({ env: { TRUST_PROXY: '127.0.0.0/8' } }, async (proxied) => {
      const client = proxied.client(await proxied.addUser(), { headers: forwarded });
      expect((await client.ok('GET', '/clientconfig.json')).mygpo.baseurl).toBe('https://public.example/');
      expect((await client.get(EPISODES)).headers['set-cookie'][0]).toContain('; Secure');
    });
  });
});
