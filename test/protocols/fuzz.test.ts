import * as fc from 'fast-check';
import { apiRoutes, loadFeatures } from '../../src/routes.ts';
import { awkwardText, damaged } from '../formats/helpers.ts';
import { basic, NEXTCLOUD, play } from '../support/client.ts';
import { useServer } from '../support/server.ts';

const features = await loadFeatures();
const F = 'https://feeds.example/f.xml';
const seeded = (numRuns) => ({
  seed: Number(process.env.FUZZ_SEED ?? 6),
  numRuns: numRuns * Number(process.env.FUZZ_FACTOR ?? 1),
});
const server = useServer();
let user, app;
beforeEach(async () => (app = server.client((user = await server.addUser(undefined, { admin: true })))));

const expectHandled = (reply) =>
  expect([reply.status < 500, reply.status < 500 || server.logs.at(-1)]).toEqual([true, true]);
const urlish = fc.oneof(
  fc.constant(F),
  awkwardText.map((text) => F + text),
);
const odd = fc.oneof(
  awkwardText,
  urlish,
  fc.jsonValue({ maxDepth: 2 }),
  fc.constantFrom(
    -1,
    0,
    0.5,
    2 ** 31,
    2 ** 53,
    -1e300,
    '0000-00-00',
    '0001-01-01T00:00:00+14:00',
    '9999-12-31T23:59:59',
    '__proto__',
  ),
);

/** The sample with some of its values, at any depth, swapped for odd ones. */
function twisted(sample) {
  const same = Array.isArray(sample)
    ? fc.tuple(...sample.map(twisted))
    : typeof sample === 'object'
      ? fc.record(Object.fromEntries(Object.entries(sample).map(([key, value]) => [key, twisted(value)])))
      : fc.constant(sample);
  return fc.oneof({ arbitrary: same, weight: 5 }, { arbitrary: odd, weight: 1 });
}

const actions = [play(F, F, 5, 0, { guid: 'g', device: 'phone' }), play(F, `${F}2`, 6, 1, { guid: 'g' })];
const opml = `<?xml version="1.0"?><opml><body><outline text="A &amp; B" xmlUrl="${F}"/></body></opml>`;
const uploads = [
  ['POST', '/api/2/episodes/U.json', actions],
  ['POST', `${NEXTCLOUD}/episode_action/create`, actions],
  ['POST', '/api/2/subscriptions/U/phone.json', { add: [F, `${F}2`], remove: [`${F}3`] }],
  ['POST', '/api/2/devices/U/phone.json', { caption: 'Phone', type: 'mobile' }],
  ['POST', '/api/2/sync-devices/U.json', { synchronize: [['phone', 'tab']], 'stop-synchronize': ['tab'] }],
  ['POST', `/api/2/settings/U/podcast.json?podcast=${F}`, { set: { a: 1, public_subscription: true }, remove: ['b'] }],
  ['PUT', '/subscriptions/U/phone.json', [F, { url: `${F}2`, title: 'Two' }]],
  ['PUT', '/subscriptions/U/phone.opml', opml],
  ['PUT', '/subscriptions/U/phone.xml', `<podcasts><podcast><title>A</title><url>${F}</url></podcast></podcasts>`],
  ['PUT', '/subscriptions/U/phone.txt', `${F}\n${F}2\n`],
  ['POST', '/api/v1/subscriptions', { subscriptions: [{ feed_url: F, guid: '2d8bb39b-8d34-48d4-b223-a0d01eb27d71' }] }],
  ['POST', '/api/v1/podcasts', { feed: F, title: 'A', description: 'B', link: F }],
];

test.each(uploads)(
  'no mutation of a body for %s %s gives a 500, then or on reading it back',
  async (method, path, sample) => {
    await app.upload(play(F, F, 1, 0, { device: 'phone' }), play(F, F, 1, 0, { device: 'tab' }));
    const isText = typeof sample === 'string';
    const bytes = damaged(isText ? sample : JSON.stringify(sample));
    const bodies = isText
      ? bytes
      : fc.oneof(
          bytes,
          twisted(sample).map((value) => JSON.stringify(value)),
        );
    await fc.assert(
      fc.asyncProperty(bodies, async (body) => expectHandled(await app.request(method, path, body))),
      seeded(100),
    );
    for (const read of [
      '/api/2/episodes/U.json',
      '/api/2/updates/U/phone.json',
      '/subscriptions/U.opml',
      '/subscriptions/U.xml',
    ]) {
      expect((await app.get(read)).status).toBe(200);
    }
  },
);

test('no path or query of any route gives a 500', async () => {
  const names =
    'since podcast device episode url aggregated q title jsonp scale_logo min page per_page numberDaysToLookBack';
  const value = fc
    .oneof(odd, fc.constantFrom('1', '100', 'json', 'phone'))
    .map((given) => encodeURIComponent((typeof given === 'string' ? given : JSON.stringify(given)).toWellFormed()));
  const query = fc.dictionary(fc.constantFrom(...names.split(' ')), value, { maxKeys: 3 });
  const usual = { user: user.name, format: 'json', device: 'phone', scope: 'episode' };
  await fc.assert(
    fc.asyncProperty(
      fc.constantFrom(...apiRoutes(server.ctx, features)),
      value,
      fc.nat(3),
      query,
      async (route, part, oddOne, fields) => {
        let index = 0;
        const path = route.path.replace(/:(\w+)/g, (_match, name) =>
          index++ === oddOne ? part : (usual[name] ?? part),
        );
        const search = Object.entries(fields).map((field) => field.join('='));
        expectHandled(await app.request(route.method.toUpperCase(), `${path}?${search.join('&')}`, '[]'));
      },
    ),
    seeded(1000),
  );
});

test('no mutation of an Authorization, Cookie or User-Agent header gives a 500', async () => {
  const cookie = (await app.post('/api/2/auth/U/login.json')).headers['set-cookie'][0].split(';')[0];
  const asHeader = (bytes) => bytes.toString('latin1').replace(/[^\t\x20-\x7e\x80-\xff]/g, '');
  const headers = fc.oneof(
    damaged(basic(user)).map((bytes) => ({ authorization: asHeader(bytes) })),
    damaged(`${user.name}:${user.password}`).map((bytes) => ({ authorization: `Basic ${bytes.toString('base64')}` })),
    damaged(cookie).map((bytes) => ({ cookie: asHeader(bytes), authorization: undefined })),
    damaged('Some App/1.0 (x)').map((bytes) => ({ 'user-agent': asHeader(bytes) })),
  );
  await fc.assert(
    fc.asyncProperty(headers, async (given) => {
      expect([200, 401, 429]).toContain((await app.get('/api/2/subscriptions/U/phone.json', given)).status);
    }),
    seeded(300),
  );
});
