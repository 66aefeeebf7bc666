import { jest } from '@jest/globals';
import { sql } from 'kysely';
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { KEPT, MOST_SIGN_OUTS, trimAccounts } from '../../src/accounts/quotas/trim.ts';
import { parseConfig } from '../../src/config.ts';
import { readXml } from '../../src/formats/xml.ts';
import { writeAccount } from '../../src/sync/delivery/clock.ts';
import { listDevices } from '../../src/sync/devices/records.ts';
import { NEXTCLOUD, play } from '../support/client.ts';
import { earmark } from '../support/command.ts';
import { eventually } from '../support/mock-host.ts';
import { useServer, withServer } from '../support/server.ts';
import { idsIn, opmlOf, signedIn } from '../support/web.ts';
import { dataOf, importFile } from '../transfer/helpers.ts';

const times = (count, make) => Array.from({ length: count }, (_, n) => make(n));
const feed = (n) => `https://feeds.example/${n}`;
const media = (n) => `https://media.example/${n}`;
const download = (n) => ({ podcast: feed(0), episode: media(n), action: 'download' });
const skip = (index, setting) => ({ index, reason: expect.stringContaining(setting) });
const refusal = (setting) => ({ status: 400, code: 'limit_exceeded', message: expect.stringContaining(setting) });
const [ACCOUNT, OPEN, LINKS] = [
  '/api/2/settings/U/account.json',
  '/api/v1/subscriptions',
  '/api/2/sync-devices/U.json',
];
const LARGE = 'x'.repeat(60_000);
const keys = (count, value) => Object.fromEntries(times(count, (n) => [`key ${n}`, value]));

let days = 0;
const LOW = {
  QUOTA_HISTORY: '10',
  QUOTA_FEEDS: '6',
  QUOTA_SUBSCRIPTIONS: '12',
  QUOTA_DEVICES: '4',
  QUOTA_SETTINGS_MB: '1',
  QUOTA_LISTED_FEEDS: '3',
  QUOTA_GUIDS: '2',
  QUOTA_APP_PASSWORDS: '1',
};
const small = useServer({ now: () => 1_790_000_000 + days * 86_400, env: LOW });
const standard = useServer();
const newApp = async (server, options = {}) => server.client(await server.addUser(), options);

test('a quota that is no whole number above 0 stops the start', () => {
  expect(() => parseConfig({ QUOTA_FEEDS: '0' })).toThrow('QUOTA_FEEDS must be a whole number from 1');
});

describe('history', () => {
  test("past the quota, only each episode's newest position is stored, and the rest is skipped", async () => {
    const app = await newApp(small);
    const plays = [play(feed(0), media(0), 200, 2), play(feed(0), media(0), 100, 1)];
    const { skipped } = await app.upload({}, ...times(11, download), ...plays);
    expect(skipped).toEqual([skip(11, 'at most 10 episode actions'), skip(13, 'QUOTA_HISTORY'), skip(0, '"action"')]);
    const { actions } = await app.actions();
    expect(actions).toHaveLength(11);
    expect(actions.flatMap((action) => action.position ?? [])).toEqual([200]);
    const reply = await app.ok('POST', `${NEXTCLOUD}/episode_action/create`, [download(99)]);
    expect(reply.skipped).toEqual([skip(0, 'QUOTA_HISTORY')]);
  });

  test('a repeat takes no room, and a long URL takes more', async () => {
    const app = await newApp(small);
    for (let round = 0; round < 12; round++) expect((await app.upload(download(0))).skipped).toBeUndefined();
    expect((await app.upload(download('x'.repeat(4_000)))).skipped).toBeUndefined();
    expect((await app.upload(download(1))).skipped).toEqual([skip(0, 'QUOTA_HISTORY')]);
  });

  test('positions past the quota are bounded by the day', async () => {
    const app = await newApp(small);
    const heavy = (n) => play(feed(0), media(n).padEnd(4_900, 'x'), 60, n);
    expect((await app.upload(...times(202, heavy))).skipped).toEqual([skip(1, '2,000 a day')]);
    expect((await app.upload(heavy(1))).skipped).toHaveLength(1);
    days++;
    expect((await app.upload(heavy(1))).skipped).toBeUndefined();
  });

  test("page marks and the player have the day's positions too, and are then refused by name", async () => {
    const { user, web } = await signedIn(small);
    const app = small.client(user);
    await app.change([feed(0)]);
    await app.upload(play(feed(0), media(0), 60), ...times(10, download));
    const path = `/podcasts/${idsIn(await web.get('/subscriptions'), 'podcasts')[0]}`;
    const episode = { url: media(0) };
    const mark = (as) => web.submit(`${path}/mark`, { ...episode, as });
    const listen = () => web.submit(`${path}/play`, { ...episode, started: 60, position: 200, age: 0 });
    expect([(await listen()).status, (await mark('played')).status]).toEqual([200, 303]);

    await app.upload(...times(200, (n) => play(feed(0), media(n + 1).padEnd(4_900, 'x'), 60, n)));
    await app.upload(...times(10, (n) => play(feed(0), media(n + 1), 60, n)));
    const before = await dataOf(small, user);
    for (const reply of [await mark('unplayed'), await listen()]) {
      expect(reply).toMatchObject({ status: 400, text: expect.stringContaining('QUOTA_HISTORY') });
    }
    expect((await dataOf(small, user)).actions).toEqual(before.actions);
    days++;
    expect((await mark('unplayed')).status).toBe(303);
  });

  test('actions cannot go on naming new feeds', async () => {
    const app = await newApp(small);
    await app.upload(...times(7, (n) => ({ ...download(n), podcast: feed(n) })));
    expect((await app.upload(...times(4, download))).skipped).toEqual(times(4, (n) => skip(n, 'QUOTA_FEEDS')));
  });

  test('an upload of several slices is stored whole, and takes over no device that it passes on', async () => {
    const user = await standard.addUser();
    await standard.client(user, { agent: 'Kasts/25.04' }).changes();
    const app = standard.client(user, { agent: 'gPodder/3.11' });
    const { timestamp } = await app.upload(
      ...times(1_001, (n) => ({ ...download(n), device: n < 1_000 ? 'phone' : 'pc' })),
    );
    expect((await standard.client(user).actions()).actions).toHaveLength(1_001);
    expect((await standard.client(user).actions(timestamp)).actions).toEqual([]);
    expect((await listDevices(standard.ctx.store.db, user.id))[0]).toMatchObject({ name: 'phone', app: 'Kasts' });
  });
});

describe('subscriptions', () => {
  test('an upload is never refused: what does not fit is skipped, and removals go through', async () => {
    const app = await newApp(small, { agent: 'AntennaPod/3.8.0' });
    expect((await app.change(times(7, feed))).skipped).toEqual([skip(6, 'at most 6 feed addresses')]);
    expect((await app.change([feed(7), feed(1)], [feed(0)])).skipped).toEqual([skip(0, 'QUOTA_FEEDS')]);
    expect(await app.list()).toEqual(times(6, feed).slice(1));
    expect((await app.change([feed(0)])).skipped).toBeUndefined();
  });

  test('a swap of spellings that does not fit removes nothing', async () => {
    const app = await newApp(small);
    await app.change(times(6, feed));
    expect((await app.change([`${feed(0)}/`], [feed(0)])).skipped).toHaveLength(2);
    expect(await app.list()).toEqual(times(6, feed));
  });

  test('each device multiplies them, and deleting one makes room', async () => {
    const { user, web } = await signedIn(small);
    const [phone, tablet] = [small.client(user), small.client(user, { device: 'tablet' })];
    await tablet.changes();
    expect((await phone.change(times(5, feed))).skipped).toEqual([skip(4, 'QUOTA_SUBSCRIPTIONS')]);
    expect((await tablet.changes()).add).toEqual(times(4, feed));
    expect((await phone.post('/api/2/devices/U/third.json', {})).body).toEqual(refusal('QUOTA_SUBSCRIPTIONS'));
    expect((await phone.upload({ ...play(feed(0), media(0), 60), device: 'third' })).skipped).toBeUndefined();

    await web.post(`/devices/${(await listDevices(small.ctx.store.db, user.id))[0].id}/delete`);
    expect((await phone.change([feed(4)])).skipped).toBeUndefined();
  });

  test('a whole list or a link that does not fit is refused, and changes nothing', async () => {
    const app = await newApp(small);
    for (const name of ['phone', 'b', 'c']) await app.ok('PUT', `/subscriptions/U/${name}.json`, []);
    await app.ok('PUT', '/subscriptions/U/phone.json', times(5, feed));
    expect((await app.put('/subscriptions/U/phone.json', times(7, feed))).body).toEqual(refusal('QUOTA_FEEDS'));
    expect(await app.list()).toEqual(times(5, feed));
    const synchronize = [
      ['phone', 'b'],
      ['b', 'c'],
    ];
    expect((await app.post(LINKS, { synchronize })).body).toEqual(refusal('QUOTA_SUBSCRIPTIONS'));
    expect((await app.ok('GET', LINKS)).synchronized).toEqual([]);
  });

  test('a change of several slices reaches every device, and so does a whole list', async () => {
    const user = await standard.addUser();
    const [first, last] = [standard.client(user, { device: 'd0' }), standard.client(user, { device: 'd48' })];
    for (let n = 0; n < 49; n++) await first.ok('POST', `/api/2/devices/U/d${n}.json`, {});
    await first.change(times(101, feed));
    expect(await last.list()).toEqual(times(101, feed));
    await first.ok('PUT', '/subscriptions/U/d0.json', [feed(101)]);
    expect(await last.list()).toEqual([feed(101)]);
  });

  test('a list that is written in parts is one document', async () => {
    const app = await newApp(standard);
    await app.change(times(401, feed));
    const childrenOf = async (format) => readXml((await app.get(`/subscriptions/U.${format}`)).bytes).children;
    expect(await childrenOf('xml')).toHaveLength(401);
    expect((await childrenOf('opml')).map(({ name }) => name)).toEqual(['head', 'body']);
    const { bytes } = await app.get('/subscriptions/U.opml');
    await app.ok('PUT', '/subscriptions/U/copy.opml', bytes);
    expect(await app.ok('GET', '/subscriptions/U/copy.json')).toEqual(times(401, feed));
  });

  test('the Open Podcast API lists what does not fit as failures', async () => {
    const app = await newApp(small);
    const guids = times(3, () => randomUUID());
    const named = await app.ok('POST', OPEN, { subscriptions: guids.map((guid, n) => ({ feed_url: feed(n), guid })) });
    expect(named.failure).toEqual([{ feed_url: feed(2), message: expect.stringContaining('QUOTA_GUIDS') }]);
    const changed = await app.request('PATCH', `${OPEN}/${guids[0]}`, { new_guid: guids[2] });
    expect(changed.body).toMatchObject(refusal('QUOTA_GUIDS'));
    const plain = await app.ok('POST', OPEN, { subscriptions: times(7, (n) => ({ feed_url: feed(n) })) });
    expect(plain.success).toHaveLength(6);
    expect(plain.failure).toEqual([{ feed_url: feed(6), message: expect.stringContaining('QUOTA_FEEDS') }]);
  });
});

describe('settings', () => {
  test('a small gzipped body cannot store more than the quota', async () => {
    const app = await newApp(standard);
    const body = gzipSync(JSON.stringify({ set: keys(150, LARGE) }));
    expect((await app.post(ACCOUNT, body, { 'content-encoding': 'gzip' })).body).toEqual(refusal('at most 8 MB'));
    expect(await app.ok('GET', ACCOUNT)).toEqual({});
  });

  test.each([100, 101, 250])('%i of them are read whole', async (count) => {
    const app = await newApp(standard);
    expect(await app.ok('POST', ACCOUNT, { set: keys(count, ['"']) })).toEqual(keys(count, ['"']));
  });

  test('removing one stores no feed, and setting one cannot pass the quota of feeds', async () => {
    const app = await newApp(small);
    const of = (n) => `/api/2/settings/U/podcast.json?podcast=${feed(n)}`;
    for (let n = 0; n < 7; n++) await app.ok('POST', of(`other-${n}`), { remove: ['a'] });
    for (let n = 0; n < 6; n++) await app.ok('POST', of(n), { set: { a: 1 } });
    expect((await app.post(of(6), { set: { a: 1 } })).body).toEqual(refusal('QUOTA_FEEDS'));
  });
});

test('devices, app passwords and podcast lists are refused by name', async () => {
  const user = await small.addUser();
  const app = small.client(user);
  for (let n = 0; n < 4; n++) await app.ok('POST', `/api/2/devices/U/d${n}.json`, {});
  expect((await app.post('/api/2/devices/U/more.json', {})).body).toEqual(refusal('QUOTA_DEVICES'));
  await small.addAppPassword(user);
  await expect(small.addAppPassword(user)).rejects.toThrow('QUOTA_APP_PASSWORDS');
  const create = (title, count) => app.post(`/api/2/lists/U/create.json?title=${title}`, times(count, feed));
  expect((await create('a', 3)).status).toBe(303);
  expect((await create('b', 1)).body).toEqual(refusal('QUOTA_LISTED_FEEDS'));
  expect((await app.put('/api/2/lists/U/list/a.json', [feed(7), feed(8), feed(9)])).status).toBe(204);
});

describe.each([
  ['QUOTA_DEVICES', 4, 1],
  ['QUOTA_SUBSCRIPTIONS', 1, 5],
])('a new install on an account at %s', (setting, devices, feeds) => {
  async function fullAccount() {
    const user = await small.addUser();
    for (let n = 0; n < devices; n++) await small.client(user, { device: `d${n}` }).changes();
    const old = small.client(user, { device: 'd0' });
    await old.change(times(feeds, feed));
    await old.upload(play(feed(0), media(0), 60));
    return { user, old, withAppPassword: { ...user, password: await small.addAppPassword(user) } };
  }
  const positions = ({ actions }) => actions.map(({ position }) => position);

  test.each(['user', 'withAppPassword'])('syncs positions in Nextcloud mode, but gets no list (%s)', async (login) => {
    const { old, ...logins } = await fullAccount();
    const app = small.client(logins[login], { agent: 'AntennaPod/3.8.0' });
    const first = await app.ok('GET', `${NEXTCLOUD}/episode_action?since=0`);
    expect(positions(first)).toEqual([60]);
    await app.ok('POST', `${NEXTCLOUD}/episode_action/create`, [play(feed(0), media(0), 120, 1)]);
    expect(positions(await old.actions())).toEqual([60, 120]);
    await old.upload(play(feed(0), media(0), 180, 2));
    expect(positions(await app.ok('GET', `${NEXTCLOUD}/episode_action?since=${first.timestamp}`))).toEqual([180]);

    expect((await app.get(`${NEXTCLOUD}/subscriptions`)).body).toEqual(refusal(setting));
    const change = await app.post(`${NEXTCLOUD}/subscription_change/create`, { add: [feed(0)], remove: [] });
    expect(change.body).toEqual(refusal(setting));
    expect(await listDevices(small.ctx.store.db, logins.user.id)).toHaveLength(devices);
  });

  test('uploads positions under a device in the path, with no name of its own', async () => {
    const { old, withAppPassword } = await fullAccount();
    const app = small.client(withAppPassword, { headers: { 'user-agent': undefined } });
    await app.ok('POST', '/api/2/episodes/U/new.json', [play(feed(0), media(0), 120, 1)]);
    expect(positions(await old.actions())).toEqual([60, 120]);
  });
});

test('an account that is already past its quotas keeps its data, and can read, sync positions and delete', async () => {
  const user = await standard.addUser();
  const before = standard.client(user);
  await before.change(times(5, feed));
  await before.upload(...times(5, download));
  await before.ok('POST', ACCOUNT, { set: keys(20, LARGE) });
  await before.upload(...times(1_996, () => download(0)));
  await standard.ctx.deferred.flush();

  const env = { ...standard.databaseEnv, QUOTA_HISTORY: '1', QUOTA_SUBSCRIPTIONS: '1', QUOTA_SETTINGS_MB: '1' };
  await withServer({ env }, async (server) => {
    const app = server.client(user, { agent: 'AntennaPod/3.8.0' });
    expect((await app.changes()).add).toEqual(times(5, feed));
    expect(await app.ok('GET', ACCOUNT)).toEqual(keys(20, LARGE));
    expect((await app.upload(download(9))).skipped).toEqual([skip(0, 'QUOTA_HISTORY')]);
    expect((await app.upload(play(`${feed(0)}/`, media(0), 60))).skipped).toBeUndefined();
    expect((await server.client(user).actions()).actions).toHaveLength(6);
    expect((await app.change([feed(1)], [feed(4)])).skipped).toBeUndefined();
    expect(await app.list()).toHaveLength(4);

    expect((await app.post(ACCOUNT, { set: { more: 1 } })).body).toEqual(refusal('QUOTA_SETTINGS_MB'));
    await app.ok('POST', ACCOUNT, { set: { public_subscriptions: false } });
    await app.ok('POST', ACCOUNT, { set: { 'key 0': 'shorter' } });
    await app.ok('POST', ACCOUNT, { remove: ['key 1', 'key 2'] });
    await app.ok('POST', ACCOUNT, { set: { more: 1 } });
  });
});

test("an account's queued writes let another's go first", async () => {
  const [busy, other] = [await standard.addUser(), await standard.addUser()];
  const order = [];
  const write = ({ id }, ms) => writeAccount(standard.ctx, id, () => sleep(ms).then(() => order.push(id)));
  await Promise.all([...times(4, () => write(busy, 60)), write(other, 0)]);
  expect(order).toHaveLength(5);
  expect(order.indexOf(other.id)).toBeLessThan(3);
});

test("an account's long reads take turns, and its polls go past them", async () => {
  const user = await standard.addUser();
  const app = standard.client(user);
  const { timestamp } = await app.upload(...times(10_001, (n) => play(feed(0), media(0), n + 1, n)));
  const hold = (key) => {
    const { promise, resolve } = Promise.withResolvers();
    void standard.ctx.inTurn(key, () => promise);
    return resolve;
  };
  const [releaseFirst, releaseLong] = [hold(`${user.id}`), hold(`${user.id} long`)];
  const ended = [];
  const read = (name, since) => app.actions(since).then((reply) => ended.push(name) && reply.actions);
  const turns = jest.spyOn(standard.ctx, 'inTurn');
  const waitsAt = (key) => eventually(() => turns.mock.calls.some(([called]) => called === key));
  const first = read('first', 0);
  await waitsAt(`${user.id}`);
  const second = read('second', 1);
  await waitsAt(`${user.id} long`);
  turns.mockRestore();
  await read('poll', timestamp);
  releaseFirst();
  await first;
  releaseLong();
  expect(await second).toEqual(await first);
  expect(ended).toEqual(['poll', 'first', 'second']);
});

test('/admin shows what each account uses', async () => {
  const app = small.client(await small.addUser('aaron'));
  await app.change(times(6, feed));
  await app.upload(...times(3, download));
  const { web } = await signedIn(small, { admin: true });
  const { text } = await web.get('/admin?q=aaron');
  expect(text).toContain('aaron At a quota');
  expect(text).toContain(
    'Episode actions 3 of 10 Feed addresses 6 of 6 Subscriptions over all devices 12 of 12 Devices 1 of 4',
  );
});

test('an import stops at a quota', async () => {
  const file = { format: 'earmark-account', version: 1 };
  const actions = times(11, (n) => play(feed(0), media(n), 60));
  await expect(importFile(small, await small.addUser(), { ...file, actions })).rejects.toThrow('QUOTA_HISTORY');
  const feeds = times(7, (n) => ({ url: feed(n), listings: [] }));
  await expect(importFile(small, await small.addUser(), { ...file, feeds })).rejects.toThrow('QUOTA_FEEDS');
});

describe('an export that is larger than the quotas', () => {
  const at = '2026-03-01T08:00:00Z';
  const head = { format: 'earmark-account', version: 1 };
  const devices = (count) => times(count, (n) => ({ id: `d${n}`, caption: '', type: 'other', createdAt: at }));
  const settings = times(20, (n) => ({ scope: 'account', key: `key ${n}`, value: LARGE }));
  const actions = times(11, (n) => play(feed(0), media(n), 60));
  const lists = [{ title: 'Best', createdAt: at, feeds: times(4, feed) }];

  test("comes in whole by the admin's command", async () => {
    const user = await small.addUser();
    const feeds = times(13, (n) => ({ url: feed(n), listings: [{ subscribed: true, changedAt: at }] }));
    const input = JSON.stringify({ ...head, devices: devices(5), feeds, settings, lists, actions });
    const env = { ...small.databaseEnv, ...LOW };
    expect(await earmark(['import', 'earmark', '-', '--user', user.name], { env, input })).toMatchObject({
      code: 0,
      stdout: 'Added 5 devices, 13 feeds, 11 actions, 20 settings, 1 list.\n',
    });
  });

  test('otherwise says what was left out, and which setting makes room', async () => {
    const user = await small.addUser();
    await expect(importFile(small, user, { ...head, settings, actions })).rejects.toThrow(
      /QUOTA_SETTINGS_MB.* left out up to 20 settings, 11 actions\. .*"earmark import"/,
    );
    await expect(importFile(small, user, { ...head, devices: devices(5) })).rejects.toThrow('QUOTA_DEVICES');
    expect((await dataOf(small, user)).devices).toEqual([]);
    const { skipped } = await importFile(small, user, { ...head, lists });
    expect(Object.keys(skipped)).toEqual([expect.stringContaining('QUOTA_LISTED_FEEDS')]);
  });

  test('may have over 500 devices once the quota is raised', () =>
    withServer({ env: { QUOTA_DEVICES: '501' } }, async (server) => {
      const all = devices(501).map((device) => ({ ...device, group: 1 }));
      const { added } = await importFile(server, await server.addUser(), { ...head, devices: all });
      expect(added.devices).toBe(501);
    }));
});

test('a file of feeds is added in slices, or refused whole', async () => {
  const { user, web } = await signedIn(standard);
  const app = standard.client(user, { device: 'd48' });
  for (let n = 0; n < 49; n++) await app.ok('POST', `/api/2/devices/U/d${n}.json`, {});
  const send = (count) => web.upload('/subscriptions/import', opmlOf(...times(count, (n) => ['A title', feed(n)])));
  expect(await send(1_001)).toMatchObject({ status: 400, text: expect.stringContaining('QUOTA_SUBSCRIPTIONS') });
  expect(await app.list()).toEqual([]);
  expect((await send(101)).text).toContain('Added 101 feeds');
  expect(await app.list()).toEqual(times(101, feed));
});

test('only the newest readers of an account are remembered', async () => {
  const [{ id }, { store }] = [await standard.addUser(), standard.ctx];
  const rows = times(KEPT + 1, (n) => ({
    user_id: id,
    reader: `a${n}`,
    stream: 'actions',
    since: 0,
    start: 0,
    cursor: n,
  }));
  await store.write((tx) => tx.insertInto('bookmarks').values(rows).execute());
  await trimAccounts(standard.ctx);
  const kept = await store.db
    .selectFrom('bookmarks')
    .select('cursor')
    .where('user_id', '=', id)
    .orderBy('cursor')
    .execute();
  expect(kept).toEqual(times(KEPT, (n) => ({ cursor: n + 1 })));
});

test('too many sign-outs are forgotten, and their cookies stay out', async () => {
  const [user, other, { store }] = [await small.addUser(), await small.addUser(), small.ctx];
  const cookieOf = async (account) => {
    const app = small.client(account, { cookies: true });
    await app.ok('POST', '/api/2/auth/U/login.json');
    const headers = { cookie: app.cookie, authorization: undefined };
    return (method, path) => app.request(method, path, undefined, headers);
  };
  const [ended, live, others] = [await cookieOf(user), await cookieOf(user), await cookieOf(other)];
  const statuses = () =>
    Promise.all([ended, live, others].map(async (send) => (await send('GET', '/api/2/devices/U.json')).status));
  await ended('POST', '/api/2/auth/U/logout.json');
  const signOut = (from, to) =>
    store.write((tx) =>
      sql`with recursive numbers(n) as (select ${sql.lit(from)} union all select n + 1 from numbers where n < ${to})
        insert into api_sessions (id, user_id, app, ended, created_at, last_used_at)
        select 'id ' || n, ${sql.lit(user.id)}, 'Test', 1, 0, 0 from numbers`.execute(tx),
    );
  days++;
  await signOut(2, MOST_SIGN_OUTS);
  await trimAccounts(small.ctx);
  expect(await statuses()).toEqual([401, 200, 200]);

  await signOut(1, 1);
  await trimAccounts(small.ctx);
  expect(await store.db.selectFrom('api_sessions').select('id').where('user_id', '=', user.id).execute()).toEqual([]);
  expect(await statuses()).toEqual([401, 401, 200]);
  expect(await small.client(user).ok('GET', '/api/2/devices/U.json')).toEqual([]);
});
