import * as fc from 'fast-check';
import { findFeeds, showIdOf } from '../../../src/sync/identity/feeds.ts';
import { A, B, C, F, G, H, iso, openPodcastClient, SUBSCRIPTIONS, useAccount } from './support.ts';

const t = useAccount();
const urlsOf = (subscriptions) => subscriptions.map((row) => row.feed_url);

test('`since` selects by the time of a change, its own second included', async () => {
  await t.phone.change([F]);
  t.now += 10;
  await t.phone.change([G]);
  expect(urlsOf(await t.app.all(t.now + 0.9))).toEqual([G]);
  expect(await t.app.all(t.now + 1)).toEqual([]);
  const inBerlin = iso(t.now + 3600).replace('Z', '+01:00');
  expect(urlsOf((await t.app.ok('GET', `${SUBSCRIPTIONS}?since=${inBerlin}`)).subscriptions)).toEqual([G]);
});

test.each([
  ["the app's clock is ahead", 600, 0],
  ["the server's clock jumps back", 0, -600],
])("others' changes arrive when %s, and again on a retry", async (_name, ahead, jump) => {
  await t.app.all();
  const since = t.now + ahead;
  t.now += jump;
  await t.phone.change([F]);
  await t.app.add(G);
  expect(urlsOf(await t.app.all(since))).toEqual([F]);
  expect(urlsOf(await t.app.all(since))).toEqual([F]);
  expect(await t.app.all(since + 60)).toEqual([]);
});

test("an app's own change does not hide another's to the same subscription", async () => {
  await t.app.add(F, A);
  await t.app.all();
  await openPodcastClient(t.server, t.user, 'Other/1.0').patch(A, { new_guid: B });
  await t.app.patch(A, { is_subscribed: false });
  expect(await t.app.all(t.now + 600)).toMatchObject([{ guid: A, new_guid: B }]);
});

test('pages link to each other, and a change to one already read comes with the next sync', async () => {
  await t.phone.change([F, G, H]);
  const first = await t.app.ok('GET', `${SUBSCRIPTIONS}?per_page=2&since=${iso(t.now)}`);
  expect([first.total, first.previous, urlsOf(first.subscriptions)]).toEqual([3, undefined, [F, G]]);
  await t.phone.change([], [F]);
  const second = await t.app.ok('GET', first.next.replace(t.server.url, ''));
  expect([second.page, second.next, urlsOf(second.subscriptions)]).toEqual([2, undefined, [H]]);
  expect(second.previous).toBe(first.next.replace('page=2', 'page=1'));
  expect(await t.app.all(t.now + 600)).toMatchObject([{ feed_url: F, is_subscribed: false }]);
});

test('a page holds 50 by default, and 1,000 at most', async () => {
  const subscriptions = Array.from({ length: 1001 }, (_, n) => ({ feed_url: `${F}?${n}` }));
  expect((await t.app.ok('POST', SUBSCRIPTIONS, { subscriptions })).success).toHaveLength(1001);
  expect(await t.app.all()).toHaveLength(50);
  const { subscriptions: page, ...paging } = await t.app.ok('GET', `${SUBSCRIPTIONS}?per_page=5000&page=2`);
  expect([paging, urlsOf(page)]).toMatchObject([{ total: 1001, per_page: 1000 }, [`${F}?1000`]]);
});

test('an app that polls with a fast clock ends with the shows that gpodder apps have', async () => {
  const [url, guid] = [fc.constantFrom(F, G, H), fc.constantFrom(A, B, C)];
  const change = fc.record({ new_feed_url: url, new_guid: guid, is_subscribed: fc.boolean() }, { requiredKeys: [] });
  const step = fc.oneof(
    fc.tuple(fc.constant('add'), url, fc.option(guid)),
    fc.tuple(fc.constant('patch'), guid, change),
    fc.tuple(fc.constant('remove'), guid),
    fc.tuple(fc.constant('gpodder'), url, fc.boolean()),
    fc.tuple(fc.constant('poll')),
  );
  const property = fc.asyncProperty(fc.array(step, { minLength: 12, maxLength: 20 }), async (steps) => {
    const user = await t.server.addUser();
    const [reader, writer] = ['Reader/1', 'Writer/1'].map((agent) => openPodcastClient(t.server, user, agent));
    const phone = t.server.client(user);
    const held = new Map();
    let since;
    const actions = {
      add: writer.add,
      remove: writer.remove,
      patch: (guid, body) => writer.request('PATCH', `${SUBSCRIPTIONS}/${guid}`, body),
      gpodder: (url, add) => (add ? phone.change([url]) : phone.change([], [url])),
      async poll() {
        for (const row of await reader.all(since)) {
          held.delete(row.guid);
          held.set(row.new_guid ?? row.guid, row);
        }
        since = t.now + 5;
      },
    };
    for (const [name, ...args] of [...steps, ['poll']]) {
      t.now += 2;
      expect((await actions[name](...args))?.status).not.toBe(500);
    }
    const subscribed = [...held.values()].filter((row) => row.is_subscribed);
    // After a move, the phone may have a show under its old URL.
    const feeds = await findFeeds(t.server.ctx.store.db, user.id, [F, G, H]);
    const showsAt = (urls) => new Set(urls.map((url) => showIdOf(feeds.get(url))));
    expect(showsAt(urlsOf(subscribed))).toEqual(showsAt((await phone.changes()).add));
    expect(showsAt(urlsOf(subscribed)).size).toBe(subscribed.length);
  });
  await fc.assert(property, { seed: 4, numRuns: 25 });
}, 60_000);
