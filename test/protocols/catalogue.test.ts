import { readXml } from '../../src/formats/xml.ts';
import { fieldsOf } from '../../src/http/negotiation.ts';
import { useServer, withServer } from '../support/server.ts';

const ROOT = '/api/v1/podcasts';
const [F, G, H] = ['f', 'g', 'h'].map((name) => `https://feeds.example/${name}.xml`);
const XML = { accept: 'application/xml' };
const START = Date.UTC(2027, 2, 1, 8) / 1000;

let now = START;
let admin;
const server = useServer({ now: () => now });
beforeEach(async () => {
  now = START;
  admin = server.client(await server.addUser(undefined, { admin: true }));
  await admin.request('DELETE', ROOT);
});

const add = async (feed, rest = {}) => (await admin.post(ROOT, { feed, ...rest })).body;
const feeds = async (query = '') => (await server.client().ok('GET', `${ROOT}?${query}`)).map((entry) => entry.feed);

test.each([
  ['JSON', { feed: `${F}?a&b`, title: 'Tea & <Toast>', description: 'Café\nnews' }],
  [
    'XML',
    `<podcast><feed>${F}?a&amp;b</feed><title>Tea &amp; &lt;Toast></title><description>Café\nnews</description></podcast>`,
  ],
  ['a form', String(new URLSearchParams({ feed: `${F}?a&b`, title: 'Tea & <Toast>', description: 'Café\nnews' }))],
])('a podcast sent as %s is listed, and anyone reads it as JSON or XML', async (_format, body) => {
  const created = await admin.post(ROOT, body);
  const { id } = created.body;
  const text = {
    feed: `${F}?a&b`,
    title: 'Tea & <Toast>',
    description: 'Café\nnews',
    insertionDate: '2027-03-01T08:00:00',
  };
  expect([created.status, created.headers.location]).toEqual([201, `${server.url}${ROOT}/${id}`]);
  expect(created.body).toEqual({ id, ...text, link: null });

  const anyone = server.client();
  expect([await anyone.ok('GET', `${ROOT}/${id}`)]).toEqual(await anyone.ok('GET', ROOT));
  const [list, one] = [
    readXml((await anyone.get(ROOT, XML)).bytes),
    readXml((await anyone.get(`${ROOT}/${id}`, XML)).bytes),
  ];
  expect([list.name, list.children, one.name]).toEqual(['podcasts', [one], 'podcast']);
  expect(fieldsOf(one)).toEqual({ id: String(id), ...text, link: '' });
});

test('the list is ordered and cut by insertion date', async () => {
  for (const feed of [F, G, H]) {
    now += 2 * 86_400;
    await add(feed);
  }
  expect(await feeds()).toEqual([F, G, H]);
  expect(await feeds('orderByInsertionDate=DESC')).toEqual([H, G, F]);
  expect(await feeds('orderByInsertionDate=asc&numberDaysToLookBack=3')).toEqual([G, H]);
  expect(await feeds(`numberDaysToLookBack=${'9'.repeat(400)}`)).toEqual([F, G, H]);
});

test('PUT replaces every field but the date, and POST and PATCH only those given', async () => {
  const entry = await add(F, { title: 'One', description: 'About', link: G });
  const path = `${ROOT}/${entry.id}`;
  now += 60;
  expect(await admin.ok('PATCH', path, { title: 'T\0wo' })).toEqual({ ...entry, title: 'Two' });
  expect(await admin.ok('POST', path, 'link=')).toEqual({ ...entry, title: 'Two', link: null });
  expect(await admin.ok('PUT', path, { feed: H })).toEqual({
    ...entry,
    feed: H,
    title: null,
    description: null,
    link: null,
  });
});

test('a PUT to a new id makes it, and later ids pass it by', () =>
  withServer({ env: { BASE_URL: 'https://host.example/pod' } }, async (fresh) => {
    const app = fresh.client(await fresh.addUser('root', { admin: true }));
    const post = async (n) => (await app.post(ROOT, { feed: `${G}?${n}` })).body.id;
    const put = (id) => app.put(`${ROOT}/${id}`, { feed: `${F}?${id}` });
    const { status, headers } = await put(1);
    expect([status, headers.location, await post(1)]).toEqual([201, `https://host.example/pod${ROOT}/1`, 2]);
    await put(10);
    await app.request('DELETE', `${ROOT}/10`);
    await put(5);
    expect(await post(2)).toBe(11);
  }));

test('a feed is listed once, even by requests that arrive together', async () => {
  const replies = await Promise.all([1, 2, 3, 4].map(() => admin.post(ROOT, { feed: F })));
  expect(replies.map((reply) => reply.status).sort()).toEqual([201, 409, 409, 409]);
  const { id } = await add(G);
  for (const [method, target] of [
    ['PUT', id],
    ['PATCH', id],
    ['PUT', id + 1],
  ]) {
    expect((await admin.request(method, `${ROOT}/${target}`, { feed: F })).status).toBe(409);
  }
  expect(await feeds()).toEqual([F, G]);
});

test('the directory follows the catalogue at once', async () => {
  const found = async (word) => (await server.client().ok('GET', `/search.json?q=${word}`)).map(({ url }) => url);
  const path = `${ROOT}/${(await add(F, { title: 'Tea' })).id}`;
  expect(await found('tea')).toEqual([F]);
  await admin.ok('PATCH', path, { title: 'Toast' });
  expect([await found('tea'), await found('toast')]).toEqual([[], [F]]);
  await admin.request('DELETE', path);
  expect(await found('toast')).toEqual([]);
});

test('unlisting leaves subscriptions alone', async () => {
  await admin.change([F, G]);
  const [{ id }] = [await add(F), await add(G)];
  expect([(await admin.request('DELETE', `${ROOT}/${id}`)).status, await feeds()]).toEqual([204, [G]]);
  for (const method of ['GET', 'PATCH', 'DELETE']) {
    expect((await admin.request(method, `${ROOT}/${id}`, { title: 'x' })).status).toBe(404);
  }
  expect([(await admin.request('DELETE', ROOT)).status, await feeds()]).toEqual([204, []]);
  expect(await admin.list()).toEqual([F, G]);
});

test('only an admin writes', async () => {
  const one = `${ROOT}/${(await add(F)).id}`;
  const user = server.client(await server.addUser());
  const writes = [
    `POST ${ROOT}`,
    `DELETE ${ROOT}`,
    ...['PUT', 'POST', 'PATCH', 'DELETE'].map((method) => `${method} ${one}`),
  ];
  for (const [method, path] of writes.map((write) => write.split(' '))) {
    expect((await server.client().request(method, path, { feed: G })).status).toBe(401);
    expect((await user.request(method, path, { feed: G })).status).toBe(403);
  }
  expect(readXml((await user.post(ROOT, { feed: G }, XML)).bytes).name).toBe('Error');
  expect(await feeds()).toEqual([F]);
});

test.each([
  ['POST', '', { title: 'No feed' }, 'feed URL is missing'],
  ['POST', '', '', 'empty'],
  ['POST', '', 'some words', 'none of'],
  ['POST', '', [], 'Expected a body'],
  ['POST', '', { feed: 1 }, '"feed"'],
  ['POST', '', { feed: `${F}\0` }, 'control character'],
  ['POST', '', { feed: F + 'x'.repeat(8192) }, '8,192'],
  ['POST', '', { feed: F, link: 'javascript:alert(1)' }, 'link is not an http'],
  ['POST', '', { feed: F, description: 'x'.repeat(10_001) }, '10,000'],
  ['PUT', '/0', { feed: F }, 'from 1'],
  ['PUT', '/2147483648', { feed: F }, 'from 1'],
  ['GET', '/one', undefined, 'whole number'],
  ['GET', '?orderByInsertionDate=up', undefined, 'ASC or DESC'],
  ['GET', '?numberDaysToLookBack=-1', undefined, 'numberDaysToLookBack'],
])('%s %s with bad input (%#) is a 400 that names the fault', async (method, path, body, named) => {
  const reply = await admin.request(method, ROOT + path, body);
  expect(reply.body).toMatchObject({ status: 400, message: expect.stringContaining(named) });
  expect(await feeds()).toEqual([]);
});
