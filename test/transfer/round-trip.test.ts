import * as fc from 'fast-check';
import { NEXTCLOUD, play } from '../support/client.ts';
import { useServer } from '../support/server.ts';
import { dataOf, exportText, feed, importFile, media } from './helpers.ts';

// The script says when a second passes, so that a run does not depend on the machine's speed.
let time = 1_790_000_000;
const [here, there] = [useServer({ now: () => time }), useServer({ now: () => time })];

const FEEDS = [feed('a'), feed('b'), `${feed('c')}?q=a+b%2Bc&é`, feed('d')];
const DEVICES = ['phone', 'my.tab', 'Desk', 'x'];
const GUIDS = ['11111111-1111-4111-8111-111111111111', '22222222-2222-4222-8222-222222222222'];
const pick = (values) => fc.constantFrom(...values);
const maybe = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 3 });
const words = fc.string({ unit: 'binary', maxLength: 8 });
const [aFeed, aDevice, someFeeds] = [pick(FEEDS), pick(DEVICES), fc.subarray(FEEDS)];

// Few times, URLs and guids, so that ties, shared URLs and episodes that prove to be one are common.
const action = fc.record({
  podcast: pick(FEEDS.slice(0, 2)),
  episode: pick([1, 2, 3].map(media)),
  guid: maybe(pick(['g', 'h', ' "\n=', media(1), media(2)])),
  action: pick(['play', 'play', 'play', 'download', 'delete', 'new']),
  timestamp: pick(['2025-03-01T08:00:00', '2025-03-01T08:00:00', '2025-03-01T09:00:00', '2999-01-01', undefined]),
  device: maybe(aDevice),
  started: maybe(pick([0, -1])),
  position: maybe(pick([-1, 0, 10, 20])),
  total: maybe(pick([1, 900, 901])),
});

const request = (method, parts, toRequest) => fc.tuple(...parts).map((values) => [method, ...toRequest(...values)]);
const e = encodeURIComponent;
const step = fc.oneof(
  { weight: 4, arbitrary: request('POST', [fc.array(action)], (items) => ['/api/2/episodes/U.json', items]) },
  request('POST', [fc.array(action)], (items) => [`${NEXTCLOUD}/episode_action/create`, items]),
  request('POST', [someFeeds], (add) => [`${NEXTCLOUD}/subscription_change/create`, { add }]),
  request('POST', [aDevice, pick(['add', 'add', 'remove']), someFeeds], (device, change, urls) => [
    `/api/2/subscriptions/U/${device}.json`,
    { [change]: urls },
  ]),
  request('PUT', [aDevice, aFeed, words], (device, url, title) => [
    `/subscriptions/U/${device}.json`,
    [{ url, title }],
  ]),
  request('POST', [aDevice, words], (id, caption) => [`/api/2/devices/U/${id}.json`, { caption, type: 'mobile' }]),
  request('POST', [aDevice, aDevice], (...ids) => ['/api/2/sync-devices/U.json', { synchronize: [ids] }]),
  request('POST', [aDevice], (...ids) => ['/api/2/sync-devices/U.json', { 'stop-synchronize': ids }]),
  request('POST', [fc.boolean()], (on) => ['/api/2/settings/U/account.json', { set: { link_new_devices: on } }]),
  request(
    'POST',
    [pick(['account', 'device', 'podcast', 'episode']), aDevice, aFeed, pick(['k', '__proto__', '7']), fc.jsonValue()],
    (scope, device, url, key, value) => [
      `/api/2/settings/U/${scope}.json?device=${device}&podcast=${e(url)}&episode=${e(media(1))}`,
      { set: { [key]: value } },
    ],
  ),
  request('POST', [pick(['Best', 'Café 2']), someFeeds], (title, urls) => [
    `/api/2/lists/U/create.json?title=${e(title)}`,
    urls,
  ]),
  request('GET', [], () => ['/api/v1/subscriptions']),
  request('POST', [aFeed, pick(GUIDS)], (feed_url, guid) => [
    '/api/v1/subscriptions',
    { subscriptions: [{ feed_url, guid }] },
  ]),
  request('PATCH', [pick(GUIDS), aFeed], (guid, new_feed_url) => [`/api/v1/subscriptions/${guid}`, { new_feed_url }]),
  request('PATCH', [pick(GUIDS), pick(GUIDS)], (guid, new_guid) => [`/api/v1/subscriptions/${guid}`, { new_guid }]),
  request('DELETE', [pick(GUIDS)], (guid) => [`/api/v1/subscriptions/${guid}`]),
);
const steps = fc.array(fc.tuple(pick(['Test/1', 'gPodder/3']), step), { minLength: 15, maxLength: 40, size: 'max' });

async function positionsOf(server, user) {
  const { actions } = await server.client(user).actions(0, '&aggregated=true');
  // A play without a length of its own goes out with the last that arrived, which joining two episodes may change.
  return actions.map(({ total, ...rest }) => rest);
}

test('an export survives a move to another Earmark, and adds nothing to its own account', async () => {
  const filled = new Set();
  const property = fc.asyncProperty(steps, async (script) => {
    const [user, copy] = [await here.addUser(), await there.addUser()];
    for (const [index, [agent, [method, path, body]]] of script.entries()) {
      time += Number(index % 3 > 0);
      const reply = await here
        .client(user, { agent })
        .request(method, path, body, { 'content-type': 'application/json' });
      expect(reply.status).toBeLessThan(500);
    }
    await here.ctx.deferred.flush();
    const [file, data] = [await exportText(here, user), await dataOf(here, user)];
    for (const [name, items] of Object.entries(data)) if (Array.isArray(items) && items.length > 0) filled.add(name);

    await importFile(there, copy, file);
    expect(await dataOf(there, copy)).toEqual(data);
    for (const [server, account] of [
      [here, user],
      [there, copy],
    ]) {
      const { added } = await importFile(server, account, file);
      expect(Object.entries(added).filter(([, count]) => count !== 0)).toEqual([]);
      expect(await dataOf(server, account)).toEqual(data);
    }
    expect(await positionsOf(there, copy)).toEqual(await positionsOf(here, user));
  });
  await fc.assert(property, { seed: 20260301, numRuns: 25, endOnFailure: true });
  expect([...filled]).toEqual(expect.arrayContaining(['devices', 'feeds', 'settings', 'lists', 'guids', 'actions']));
}, 600_000);

test('an episode whose guid is one of its media URLs stays one episode', async () => {
  const [user, copy] = [await here.addUser(), await there.addUser()];
  const download = (name, guid) => ({ podcast: FEEDS[0], episode: media(name), action: 'download', guid });
  await here.client(user).upload(download(2), download(1), download(2, media(1)));
  await importFile(there, copy, await exportText(here, user));
  expect((await dataOf(there, copy)).actions.map(({ guid }) => guid)).toEqual([media(1), media(1), media(1)]);
});

test.each([0, 200])(
  'a spelling that was dropped later does not keep out the one that stayed, %i feeds on',
  async (gap) => {
    const user = await there.addUser();
    const listed = (url, subscribed, changedAt) => ({ url, listings: [{ subscribed, changedAt }] });
    const feeds = [
      listed(FEEDS[0], false, '2026-03-02T08:00:00Z'),
      ...Array.from({ length: gap }, (_, n) => ({ url: feed(n), listings: [] })),
      listed(`${FEEDS[0]}/`, true, '2026-03-01T08:00:00Z'),
    ];
    await importFile(there, user, { format: 'earmark-account', version: 1, feeds });
    expect((await dataOf(there, user)).feeds).toEqual(feeds);
  },
);

test('an import whose every write is undone once, as after a deadlock, stores and counts the same', async () => {
  const user = await here.addUser();
  const app = here.client(user);
  await app.change(FEEDS);
  await app.upload(play(FEEDS[0], media(1), 60), play(FEEDS[1], media(2), 90));
  await app.ok('POST', '/api/2/settings/U/account.json', { set: { a: 1, b: 2 } });
  await app.ok('POST', '/api/v1/subscriptions', { subscriptions: [{ feed_url: FEEDS[0], guid: GUIDS[0] }] });
  await app.post('/api/2/lists/U/create.json?title=Best', FEEDS);
  const file = await exportText(here, user);
  const { store } = there.ctx;
  const deadlock = new Error('Undone');
  async function write(work, hints) {
    await expect(store.write((tx) => work(tx).then(() => Promise.reject(deadlock)), hints)).rejects.toBe(deadlock);
    return store.write(work, hints);
  }
  const [once, twice] = [await there.addUser(), await there.addUser()];
  const summary = await importFile(there, once, file);
  for (const name of ['devices', 'feeds', 'actions', 'settings', 'lists'])
    expect(summary.added[name]).toBeGreaterThan(0);
  expect(await importFile({ ctx: { ...there.ctx, store: { ...store, write } } }, twice, file)).toEqual(summary);
  expect(await dataOf(there, twice)).toEqual(await dataOf(there, once));
});
