import { importFromGpodder } from '../../src/transfer/remote/gpodder.ts';
import { importFromNextcloud } from '../../src/transfer/remote/nextcloud.ts';
import { basic, NEXTCLOUD, play } from '../support/client.ts';
import { earmark } from '../support/command.ts';
import { useServer } from '../support/server.ts';
import { dataOf, feed, media, useMocks } from './helpers.ts';

const [server, other] = [useServer(), useServer()];
const mock = useMocks();
const [A, B, C] = [feed('a'), `${feed('b')}?k=a+b&c`, feed('c')];
const ANN = { name: 'ann', password: 'sé:cret' };
const secondOf = ({ timestamp }) => Date.parse(`${timestamp}Z`) / 1000;
const daysAgo = (days) => server.ctx.now() - days * 86_400;
const plays = (count, podcast, minuteOf) =>
  Array.from({ length: count }, (_, n) => play(podcast, media(n % 50), n, minuteOf(n)));

/** Answers as gpodder.net does: by action time, inclusive, with the last action's time as the cursor. */
function gpodderNet({ lists = {}, dropped = [], droppedAt = 0, links = [], actions = [], pageSize = 1000 }) {
  const history = actions.toSorted((a, b) => secondOf(a) - secondOf(b));
  return ({ url: { pathname, searchParams }, headers }) => {
    if (headers.authorization !== basic(ANN)) return { status: 401 };
    const device = /^\/api\/2\/subscriptions\/ann\/(.+)\.json$/.exec(pathname)?.[1];
    if (device in lists) {
      // Feeds were added long ago, and a removal cancels against its addition.
      const since = Number(searchParams.get('since'));
      const remove = since > 0 && since <= droppedAt ? dropped : [];
      return { json: { add: since > 0 ? [] : lists[device], remove, timestamp: 1 } };
    }
    if (pathname === '/api/2/episodes/ann.json') {
      const [since, podcast] = [Number(searchParams.get('since')), searchParams.get('podcast')];
      const all = history.filter((action) => (podcast ?? action.podcast) === action.podcast);
      if (podcast && all.length === 0) return undefined;
      const page = all.filter((action) => secondOf(action) >= since).slice(0, pageSize);
      return { json: { actions: page, timestamp: page.length > 0 ? secondOf(page.at(-1)) : 1_790_000_000 } };
    }
    const json = {
      '/api/2/devices/ann.json': Object.keys(lists).map((id) => ({ id, caption: `My ${id}`, type: 'mobile' })),
      '/api/2/sync-devices/ann.json': { synchronized: links },
      '/subscriptions/ann.json': [...new Set(Object.values(lists).flat())].map((url) => ({ url, title: 'A title' })),
    }[pathname];
    return json && { json };
  };
}

async function copy(answer, { user = undefined, from = importFromGpodder, path = '', ...account } = {}) {
  user ??= await server.addUser();
  const source = await mock(answer);
  const summary = await from(server.ctx, user.id, { url: source.url + path, ...ANN, allowPrivate: true, ...account });
  return { user, source, summary, data: await dataOf(server, user) };
}

test('a paged history arrives whole and once, and a repeat adds nothing', async () => {
  const answer = gpodderNet({ lists: { phone: [A] }, actions: plays(2500, A, (n) => Math.floor(n / 7)) });
  const { user, summary, data } = await copy(answer);
  expect(summary).toMatchObject({ added: { actions: 2500, feeds: 1 }, known: { actions: 0 }, gaps: [], notes: [] });
  expect(data.actions.map(({ position }) => position)).toEqual([...Array(2500).keys()]);

  await server.client(user).change([], [A]);
  expect((await copy(answer, { user })).summary.added).toMatchObject({ devices: 0, feeds: 0, actions: 0 });
  expect(await server.client(user).list()).toEqual([]);
});

test('a second with over 1,000 actions is read podcast by podcast, dropped ones included', async () => {
  const actions = [...plays(700, A, () => 1), ...plays(700, B, () => 1), ...plays(5, media('later'), () => 2)];
  const { summary } = await copy(
    gpodderNet({ lists: { phone: [A, C] }, dropped: [B], droppedAt: daysAgo(100), actions }),
  );
  expect(summary).toMatchObject({ added: { actions: 1405 }, known: { actions: 0 }, gaps: [] });
});

test('a smaller limit is noticed, and what it hides is reported as a gap', async () => {
  const actions = [...plays(30, A, () => 1), ...plays(4, B, () => 1), ...plays(25, C, (n) => 2 + n)];
  const { summary } = await copy(gpodderNet({ lists: { phone: [A, B] }, actions, pageSize: 10 }));
  expect(summary.added.actions).toBe(10 + 4 + 25);
  expect(summary.gaps).toEqual([expect.stringMatching(/one podcast.*2025-03-01T08:01:00.*first 10/)]);
});

test('devices keep their lists and links, and connected apps get every feed', async () => {
  const user = await server.addUser();
  const app = server.client(user, { device: 'connected' });
  const { timestamp } = await app.changes();
  const lists = { all: [A, B], one: [A], two: [A], old: [B] };
  const { data, source, summary } = await copy(gpodderNet({ lists, links: [['one', 'two']] }), { user });

  expect((await app.changes(timestamp)).add).toEqual([A, B]);
  for (const device in lists) expect(await server.client(user, { device }).list()).toEqual(lists[device]);
  const groups = Object.fromEntries(data.devices.map(({ id, group }) => [id, group]));
  expect(groups).toEqual({ all: 'main', connected: 'main', one: 1, two: 1, old: undefined });
  expect([data.devices[0].caption, data.feeds[0].title]).toEqual(['My all', 'A title']);
  expect(summary.notes).toEqual([expect.stringContaining('one, two, old')]);
  expect(source.requests.filter(({ url }) => url.pathname.startsWith('/subscriptions/ann/'))).toEqual([]);
});

test.each([
  ['two linked devices', { one: [A], two: [A], old: [B, C] }, [], { one: 'main', two: 'main', old: undefined }],
  [
    'the device that played last',
    { one: [B], two: [B], old: [A, B], new: [A] },
    ['new'],
    { one: 1, two: 1, old: undefined, new: 'main' },
  ],
])('%s make the main group, which a new app joins', async (_, lists, players, groups) => {
  const timestamp = new Date(daysAgo(3) * 1000).toISOString().slice(0, 19);
  const actions = players.map((device) => play(A, media(1), 5, 0, { device, timestamp }));
  const { user, data } = await copy(gpodderNet({ lists, links: [['one', 'two']], actions }));
  expect(Object.fromEntries(data.devices.map(({ id, group }) => [id, group]))).toEqual(groups);
  expect((await server.client(user, { device: 'fresh' }).changes()).add).toEqual([A]);
  expect((await server.client(user, { device: 'old' }).list()).sort()).toEqual(lists.old);
});

test('an app that keeps its old cursor is told of a removal, but not of its feed’s other spelling', async () => {
  const dropped = [C, A.replace('https', 'http')];
  const { user } = await copy(
    gpodderNet({ lists: { phone: [A] }, dropped, droppedAt: daysAgo(10), actions: plays(1, A, () => 1) }),
  );
  for (const device of ['phone', 'unregistered']) {
    const app = server.client(user, { device });
    const { timestamp, ...changes } = await app.changes(daysAgo(20));
    expect(changes).toMatchObject({ add: [A], remove: [C] });
    expect((await app.changes(timestamp)).remove).toEqual([]);
    expect((await app.actions(daysAgo(20))).actions).toHaveLength(1);
  }
  expect((await server.client(user, { device: 'fresh' }).changes()).remove).toEqual([]);
});

test('a query that the other server escaped twice is reported', async () => {
  const { summary } = await copy(gpodderNet({ lists: { phone: [`${A}?key=a%252Bb`] } }));
  expect(summary.notes).toEqual([expect.stringMatching(/1 feed, by writing "%25" for "%": A title/)]);
});

test('oPodSync without devices gives its feeds, and the dropped ones as removals', async () => {
  const replies = {
    '/api/2/devices/ann.json': [],
    '/subscriptions/ann.json': [{ feed: A }, { feed: B }],
    '/api/2/subscriptions/ann/default.json': { add: [A], remove: [B] },
    '/api/2/episodes/ann.json': { timestamp: 1_790_000_000, actions: plays(1000, A, (n) => n) },
  };
  const { data, summary } = await copy(({ url }) => replies[url.pathname] && { json: replies[url.pathname] });
  expect(data.devices).toEqual([]);
  expect(data.feeds).toMatchObject([
    { url: A, listings: [{ subscribed: true }] },
    { url: B, listings: [{ subscribed: false }] },
  ]);
  expect(summary).toMatchObject({ added: { actions: 1000 }, gaps: [], notes: [] });
});

const nextcloud =
  (actions) =>
  ({ url }) =>
    ({
      [`/cloud${NEXTCLOUD}/subscriptions`]: { json: { add: [A, 'local:x'], remove: [B], timestamp: 1 } },
      [`/cloud${NEXTCLOUD}/episode_action`]: { json: { actions, timestamp: 1 } },
    })[url.pathname];

test("Nextcloud's bad items are counted, and plays without a credible time beat nothing", async () => {
  const user = await server.addUser();
  await server.client(user).upload(play(A, media(1), 500));
  const actions = [
    play(A, media(1), 1, 0, { timestamp: '2999-01-01T00:00:00', action: 'PLAY', guid: null }),
    play(A, media(1), 2, 0, { timestamp: undefined }),
    play(A, 'content://x', 3),
  ];
  const options = { user, from: importFromNextcloud, path: '/cloud/index.php/apps/files/' };
  const { summary } = await copy(nextcloud(actions), options);
  expect(summary.added).toMatchObject({ feeds: 1, actions: 2 });
  expect(Object.values(summary.skipped)).toEqual([1, 1]);
  expect((await server.client(user).actions(0, '&aggregated=true')).actions).toMatchObject([{ position: 500 }]);
  expect((await copy(nextcloud(actions), options)).summary.added.actions).toBe(0);
});

test('a busy server is asked again', async () => {
  let asked = 0;
  const answer = gpodderNet({ lists: { phone: [A] }, actions: plays(3, A, (n) => n) });
  const busy = { status: 503, headers: { 'retry-after': '0' } };
  const { summary } = await copy((request) => (asked++ % 2 ? answer(request) : busy));
  expect(summary.added).toMatchObject({ devices: 1, feeds: 1, actions: 3 });
});

test.each([
  ['a wrong password', gpodderNet({}), { password: 'wrong' }, 'refused the name or the password'],
  ['a web page', () => ({ text: '<html>' }), {}, 'does not answer as a sync server'],
  ['the other kind', gpodderNet({}), { from: importFromNextcloud }, 'does not answer as a sync server'],
  ['an account too large', () => ({ json: Array.from({ length: 501 }, (_, n) => ({ id: `d${n}` })) }), {}, 'over 500'],
  ['a lasting fault', () => ({ status: 500, headers: { 'retry-after': '0' } }), {}, 'status 500'],
])('%s is explained', (_name, answer, options, message) => expect(copy(answer, options)).rejects.toThrow(message));

test('the password does not follow a redirect to another origin', async () => {
  const target = await mock(gpodderNet({}));
  const redirect = ({ url }) => ({ status: 301, headers: { location: target.url + url.pathname } });
  await expect(copy(redirect)).rejects.toThrow(`leads on to ${target.url}`);
  expect(target.requests.map(({ headers }) => headers.authorization)).toEqual([undefined]);
});

test('a private address is not contacted unless it is allowed', async () => {
  const [user, source] = [await server.addUser(), await mock(gpodderNet({}))];
  const account = { url: source.url, ...ANN, allowPrivate: false };
  await expect(importFromGpodder(server.ctx, user.id, account)).rejects.toThrow('private');
  expect(source.requests).toEqual([]);
});

test('the command copies from another Earmark, makes no device there, and points to the file', async () => {
  const [user, remote] = [await server.addUser(), await other.addUser('far')];
  await other.client(remote).change([A, B]);
  await other.client(remote).upload(...plays(3, A, (n) => n));
  const args = ['import', 'gpodder', other.url, '--user', user.name, '--remote-user', 'far', '--password-stdin'];
  const { code, stdout, stderr } = await earmark(args, { env: server.databaseEnv, input: remote.password });

  expect([code, stderr]).toEqual([0, 'devices: 1\nfeeds: 2\nactions: 3\n']);
  expect(stdout).toMatch(/^Added 1 device, 2 feeds, 3 actions\.\n.*import the file\.\n$/);
  expect(await server.client(user).list()).toEqual([A, B]);
  expect((await dataOf(other, remote)).devices.map(({ id }) => id)).toEqual(['phone']);
});
