import { NEXTCLOUD, play } from '../../support/client.ts';
import { A, B, C, F, G, H, iso, openPodcastClient, SUBSCRIPTIONS, useAccount } from './support.ts';

const t = useAccount();
const guidsOf = (subscriptions) => subscriptions.map(({ guid, new_guid }) => (new_guid ? [guid, new_guid] : guid));

describe('adding', () => {
  test('usable feeds succeed, the rest fail with a reason, and other apps get the former', async () => {
    await t.phone.changes();
    const subscriptions = [
      { feed_url: 'https://podnews.net/rss/' },
      { feed_url: F, guid: A.toUpperCase() },
      { feed_url: 'example.com/feed' },
      { feed_url: G, guid: 'nope' },
      null,
    ];
    const made = { is_subscribed: true, subscription_changed: iso(t.now) };
    expect(await t.app.ok('POST', SUBSCRIPTIONS, { subscriptions })).toEqual({
      success: [
        { feed_url: 'https://podnews.net/rss/', guid: '9b024349-ccf0-5f69-a609-6b82873eab3c', ...made },
        { feed_url: F, guid: A, ...made },
      ],
      failure: [
        { feed_url: 'example.com/feed', message: 'feed_url is not an http or https URL' },
        { feed_url: G, message: 'guid is not a UUID' },
        { feed_url: '', message: 'feed_url is missing' },
      ],
    });
    expect((await t.phone.changes()).add).toEqual(['https://podnews.net/rss/', F]);
    expect((await t.phone.ok('GET', `${NEXTCLOUD}/subscriptions`)).add).toEqual(['https://podnews.net/rss/', F]);
  });

  test('the same URL or guid, in one request or later, is one subscription', async () => {
    const subscriptions = [{ feed_url: F }, { feed_url: F, guid: A }, { feed_url: G, guid: A }];
    expect(guidsOf((await t.app.ok('POST', SUBSCRIPTIONS, { subscriptions })).success)).toEqual([A, A, A]);
    expect(await t.app.add(H, A)).toMatchObject({ feed_url: F, guid: A });
    expect(await t.app.all()).toMatchObject([{ feed_url: F, guid: A }]);
  });

  test("an app's guid replaces one that the server made", async () => {
    await t.phone.change([F]);
    const [{ guid }] = await t.app.all();
    expect((await t.app.add(F, A)).guid).toBe(A);
    expect(guidsOf(await t.app.all())).toEqual([[guid, A]]);
  });

  test('a dropped subscription comes back at the URL that is sent with its guid', async () => {
    await t.app.add(F, A);
    await t.app.remove(A);
    await t.app.add(G, A);
    expect(await t.app.all()).toEqual([
      { feed_url: G, guid: A, is_subscribed: true, subscription_changed: iso(t.now) },
    ]);
    expect((await t.phone.changes()).add).toEqual([G]);
  });
});

describe('feeds from other APIs', () => {
  const [secure, plain] = ['https://podnews.net/rss', 'http://podnews.net/rss'];

  test('twins are one subscription, which has the standard guid', async () => {
    await t.phone.upload(play(plain, F, 1));
    await t.phone.change([secure]);
    const [first] = await t.app.all();
    expect(first).toMatchObject({ feed_url: secure, guid: '9b024349-ccf0-5f69-a609-6b82873eab3c' });

    await t.phone.ok('POST', `${NEXTCLOUD}/subscription_change/create`, { add: [plain, `${secure}/`] });
    expect(await t.app.all()).toEqual([first]);
    expect(await t.app.add(plain)).toMatchObject({ feed_url: secure, guid: first.guid, is_subscribed: true });
    expect(await t.phone.list()).toEqual([secure]);
  });

  test('a feed is found by its standard guid before any listing', async () => {
    await t.phone.change([secure]);
    expect((await t.app.one('9b024349-ccf0-5f69-a609-6b82873eab3c')).feed_url).toBe(secure);
  });

  test('a device that stands alone is neither shown nor changed, and no device is made', async () => {
    await t.phone.put('/subscriptions/U/phone.json', [F]);
    await t.app.add(G);
    expect([await t.app.all(), await t.phone.list()]).toMatchObject([[{ feed_url: G }], [F]]);
    expect(await t.phone.ok('GET', '/api/2/devices/U.json')).toHaveLength(1);
  });
});

describe('changing', () => {
  beforeEach(() => t.app.add(F, A));

  test('the reply holds only what was changed', async () => {
    const now = iso((t.now += 10));
    expect(await t.app.patch(A, { new_guid: B })).toEqual({ new_guid: B, guid_changed: now });
    expect(await t.app.patch(A, { is_subscribed: false })).toEqual({ is_subscribed: false, subscription_changed: now });
    expect(await t.app.patch(B, { new_feed_url: G })).toEqual({ new_feed_url: G, subscription_changed: now });
    expect(await t.app.one(A)).toEqual({
      feed_url: G,
      guid: A,
      new_guid: B,
      is_subscribed: false,
      subscription_changed: now,
      guid_changed: now,
    });
    expect((await t.phone.changes()).add).toEqual([]);
  });

  test('a new URL reaches other apps, and the old one leads to it', async () => {
    const { timestamp } = await t.phone.changes();
    await t.app.patch(A, { new_feed_url: G });
    expect(await t.phone.changes(timestamp)).toMatchObject({ add: [G], remove: [F] });
    await t.app.patch(A, { new_feed_url: H });
    expect(await t.app.add(F)).toMatchObject({ feed_url: H, guid: A });
    await t.app.patch(A, { new_feed_url: F });
    expect(await t.app.add(G)).toMatchObject({ feed_url: F, guid: A });
    expect([guidsOf(await t.app.all()), await t.phone.list()]).toEqual([[A], [F]]);
  });

  test('positions follow a new URL', async () => {
    await t.phone.upload(play(F, H, 300));
    const { timestamp } = await t.phone.actions();
    await t.app.patch(A, { new_feed_url: G });
    expect((await t.phone.actions(timestamp)).actions).toEqual([play(G, H, 300)]);
  });

  test('an old URL that a gpodder app adds again is that app’s spelling of the same subscription', async () => {
    await t.app.patch(A, { new_feed_url: G });
    await t.phone.change([F]);
    expect((await t.app.add(F)).feed_url).toBe(G);
    expect([(await t.app.all()).map((row) => row.feed_url), await t.phone.list()]).toEqual([[G], [F]]);
  });

  test('a listing gives the guid as it was at `since`, and the latest', async () => {
    const start = t.now;
    for (const new_guid of [B, C]) {
      t.now += 100;
      await t.app.patch(A, { new_guid });
    }
    expect(guidsOf(await t.app.all())).toEqual([[A, C]]);
    expect(guidsOf(await t.app.all(start + 50))).toEqual([[A, C]]);
    expect(guidsOf(await t.app.all(start + 150))).toEqual([[B, C]]);
    expect(await t.app.all(start + 250)).toEqual([]);
    expect(guidsOf([await t.app.one(B), await t.app.one(C)])).toEqual([[B, C], C]);
  });

  test('going back to a former guid makes no loop', async () => {
    await t.app.patch(A, { new_guid: B });
    await t.app.patch(B, { new_guid: A });
    expect(guidsOf([await t.app.one(A), await t.app.one(B)])).toEqual([A, [B, A]]);
  });

  test.each([
    ["another's guid", { new_guid: B }, true, G, [[A, B], B]],
    ["a dropped one's guid", { new_guid: B }, false, F, [[A, B], B]],
    ["another's URL", { new_feed_url: G }, true, G, [A, [B, A]]],
  ])('taking %s makes the two one', async (_name, change, is_subscribed, feed_url, guids) => {
    await t.app.add(G, B);
    await t.app.patch(B, { is_subscribed });
    await t.app.patch(A, change);
    const all = await t.app.all();
    expect(guidsOf(all)).toEqual(guids);
    expect(all).toMatchObject(Array(2).fill({ feed_url, is_subscribed: true }));
    expect((await t.phone.changes()).add).toEqual([feed_url]);
  });
});

describe('deleting', () => {
  beforeEach(() => t.app.add(F, A));

  test('is accepted and done, unsubscribes other apps, and keeps their history', async () => {
    await t.phone.changes();
    await t.phone.upload(play(F, G, 300));
    await t.app.patch(A, { new_guid: B });
    const { status, body } = await t.app.remove(A);
    expect(status).toBe(202);
    expect(await t.app.ok('GET', `/api/v1/deletions/${body.deletion_id}`)).toMatchObject({ status: 'SUCCESS' });
    for (const method of ['GET', 'PATCH', 'DELETE']) {
      const reply = await t.app.request(method, `${SUBSCRIPTIONS}/${B}`, { is_subscribed: true });
      expect(reply.body).toMatchObject({ status: 410, code: 'gone' });
    }
    expect(await t.app.all()).toMatchObject([{ is_subscribed: false, deleted: iso(t.now) }]);
    expect(await t.phone.list()).toEqual([]);
    expect((await t.phone.actions()).actions).toEqual([play(F, G, 300)]);
  });

  test.each([
    ['this API', () => t.app.add(F)],
    ['a gpodder app', () => t.phone.change([F])],
  ])('is undone when %s adds the feed again', async (_name, addAgain) => {
    await t.app.remove(A);
    await addAgain();
    expect(await t.app.one(A)).toMatchObject({ is_subscribed: true });
    await t.phone.change([], [F]);
    expect(await t.app.one(A)).toEqual({
      feed_url: F,
      guid: A,
      is_subscribed: false,
      subscription_changed: iso(t.now),
    });
  });

  test("one account sees nothing of another's subscriptions or deletions", async () => {
    const other = openPodcastClient(t.server, await t.server.addUser());
    expect([(await other.remove(A)).status, await other.all()]).toEqual([404, []]);
    await other.add(G, A);
    const { deletion_id } = (await other.remove(A)).body;
    expect((await t.app.get(`/api/v1/deletions/${deletion_id}`)).status).toBe(404);
    expect(await t.app.one(A)).toMatchObject({ feed_url: F, is_subscribed: true });
  });
});
