import { sql } from 'kysely';
import { hash } from 'node:crypto';
import { measure } from '../../src/accounts/quotas/measures.ts';
import { findPodcast } from '../../src/directory/details.ts';
import { tidy } from '../../src/directory/upkeep.ts';
import { fetchDueLogos } from '../../src/feeds/covers/fetcher.ts';
import { listEpisodes } from '../../src/feeds/episodes.ts';
import { setLogin } from '../../src/feeds/logins.ts';
import { resumeWhatFits } from '../../src/feeds/room.ts';
import { hashOf } from '../../src/formats/hash.ts';
import { listDevices } from '../../src/sync/devices/records.ts';
import { deleteDevice } from '../../src/sync/devices/deletion.ts';
import { play } from '../support/client.ts';
import { useDirectory } from '../support/feed-reading.ts';
import { eventually, item, items, mediaUrl, rss, useMockHost } from '../support/mock-host.ts';
import { withServer } from '../support/server.ts';
import { idsIn, signedIn } from '../support/web.ts';

const DAY = 86_400;
/** Room for 100 plain episodes, but not for 120. */
const LIMIT = 35_000;
const NO_ROOM = { state: 'failing', failure: expect.stringContaining('QUOTA_PODCASTS_MB') };
const OK = { state: 'ok', failure: null };

const host = useMockHost();
const server = useDirectory();
const limitTo = (bytes) => (server.ctx.config.quotas.podcasts = bytes);
beforeEach(() => void limitTo(LIMIT));

const feedOf = (path, count, more = '') => host.serve(path, rss('Tea', more + items(1, count)));
const usedBy = (app) => measure(server.ctx.store.db, app.user.id, 'podcasts');
const countOf = async (app, url) =>
  (await listEpisodes(server.ctx.store.db, await findPodcast(server.ctx, app.user.id, url), { limit: 0 })).total;
const resume = () => resumeWhatFits(server.reading).then(() => server.readFeeds());
/** Text that hardly compresses. */
const noise = (seed, length) =>
  Array.from({ length: length / 50 }, (_, n) => hash('sha512', `${seed} ${n}`, 'base64url').slice(0, 49)).join(' ');
const noted = (n, length, seed = n) => item(n, { more: `<description>${noise(seed, length)}</description>` });

/** An account with room for a little more, and a feed that did not fit. */
async function fullAccount() {
  const [A, B] = [feedOf('/a', 100), feedOf('/b', 50)];
  const app = await server.subscriber([A]);
  await server.readFeeds();
  await app.change([B]);
  await server.readFeeds();
  return { app, A, B };
}

test('a feed that does not fit is not stored, syncs all the same, and is read once there is room', async () => {
  const { app, A, B } = await fullAccount();
  await resume();
  expect([await countOf(app, A), await countOf(app, B), host.requestsFor('/b').length]).toEqual([100, 0, 1]);
  expect(await server.statusOf(app, B)).toMatchObject(NO_ROOM);
  await app.upload(play(B, mediaUrl(1), 60));
  expect([await app.list(), (await app.actions()).actions.length]).toEqual([[A, B], 1]);

  await app.change([], [A]);
  await server.discover();
  await resume();
  expect([await countOf(app, B), await server.statusOf(app, B)]).toMatchObject([50, OK]);
});

test('a refused feed that comes again unchanged is not taken in, until the limit is raised', async () => {
  const { app, B } = await fullAccount();
  limitTo(2 * LIMIT);
  await server.readFeeds({ after: DAY });
  expect([host.requestsFor('/b').length, await server.statusOf(app, B)]).toMatchObject([2, NO_ROOM]);
  await resume();
  expect([await countOf(app, B), await server.statusOf(app, B)]).toMatchObject([50, OK]);
});

test('a full account stops no feed for one that has room', async () => {
  const { app, B } = await fullAccount();
  const other = await server.subscriber([B]);
  await resume();
  feedOf('/b', 60);
  await server.readFeeds({ after: DAY });
  expect([await countOf(other, B), await countOf(app, B)]).toEqual([60, 60]);
});

test('what an admin has catalogued needs no room', async () => {
  const { app, B } = await fullAccount();
  await server.ctx.store.write((tx) =>
    tx
      .insertInto('catalogue')
      .values({ url: B, url_hash: hashOf(B), inserted_at: 0 })
      .execute(),
  );
  await resume();
  expect(await countOf(app, B)).toBe(50);
});

test('feeds that are read at once, or that grow later, stay within the limit together', async () => {
  const paths = Array.from({ length: 10 }, (_, n) => `/${n}`);
  const feeds = paths.map((path) => feedOf(path, 1));
  const app = await server.subscriber(feeds);
  await server.readFeeds();
  for (const path of paths) feedOf(path, 40);
  await server.readFeeds({ after: DAY, perHost: 10 });
  const counts = await Promise.all(feeds.map((url) => countOf(app, url)));
  expect(counts.sort()).toEqual([1, 1, 1, 1, 1, 1, 1, 1, 40, 40]);
  expect(await usedBy(app)).toBeLessThanOrEqual(LIMIT);
});

test('past the limit, a feed may change and shrink, and its wish not to be listed is heard', async () => {
  const F = feedOf('/f', 100);
  const app = await server.subscriber([F], { shares: true });
  await server.readFeeds();
  limitTo(1);
  host.serve('/f', rss('Tea', items(12, 101)));
  await server.readFeeds({ after: DAY });
  expect([await countOf(app, F), await server.statusOf(app, F)]).toMatchObject([90, OK]);
  expect(await server.anyone.ok('GET', '/toplist/10.json')).toHaveLength(1);
  feedOf('/f', 101, '<itunes:block>Yes</itunes:block>');
  await server.readFeeds({ after: DAY });
  expect([await countOf(app, F), await server.anyone.ok('GET', '/toplist/10.json')]).toEqual([90, []]);
});

test('what a paged feed keeps from earlier reads counts', async () => {
  const next = `<atom:link rel="next" href="${feedOf('/2', 50)}"/>`;
  const F = host.serve('/1', rss('Tea', next + items(51, 90)));
  const app = await server.subscriber([F]);
  await server.readFeeds();
  host.serve('/1', rss('Tea', next + items(90, 129)));
  await server.readFeeds({ after: DAY });
  expect([await countOf(app, F), await server.statusOf(app, F)]).toMatchObject([90, NO_ROOM]);
});

test('notes count as they are stored, with old ones that a neighbour keeps', async () => {
  const F = host.serve('/f', rss('Tea', noted(1, 3_000) + noted(2, 3_000)));
  const app = await server.subscriber([F]);
  const besidesNotes = async () => {
    await server.readFeeds({ after: DAY });
    const packs = server.ctx.store.db.selectFrom('note_packs').select(sql`octet_length(packed)`.as('bytes'));
    const sizes = (await packs.execute()).map(({ bytes }) => bytes);
    return [sizes.length, sizes.reduce((rest, bytes) => rest - bytes, await usedBy(app))];
  };
  const [, rest] = await besidesNotes();
  host.serve('/f', rss('Tea', noted(1, 3_000) + noted(2, 3_000, 'new')));
  expect(await besidesNotes()).toEqual([2, rest]);
  host.serve('/f', rss('Tea', noted(1, 100) + noted(2, 100)));
  expect(await besidesNotes()).toEqual([1, rest]);
});

test('a feed with a password counts for its own account, and takes no room of another subscriber', async () => {
  const { app, B } = await fullAccount();
  const other = await server.subscriber([B]);
  const feed = server.ctx.store.db.selectFrom('feeds').selectAll().where('user_id', '=', other.user.id);
  await setLogin(server.ctx, other.user.id, await feed.executeTakeFirstOrThrow(), { name: 'bob', password: 'pw' });
  const used = await usedBy(app);
  await resume();
  expect([await countOf(other, B), await countOf(app, B), await usedBy(app)]).toEqual([50, 0, used]);
  expect(await usedBy(other)).toBeGreaterThan(50 * 250);
});

test('feeds in a podcast list count', async () => {
  const app = await server.subscriber([]);
  await app.post('/api/2/lists/U/create.json?title=a', [feedOf('/a', 100), feedOf('/b', 100)]);
  await server.readFeeds();
  expect(await server.ctx.store.db.selectFrom('podcast_episodes').select('id').execute()).toHaveLength(100);
});

test('a podcast that went with a device counts until it is deleted', async () => {
  const app = await server.subscriber([]);
  await app.ok('PUT', '/subscriptions/U/alone.json', [feedOf('/a', 100)]);
  await server.readFeeds();
  const used = await usedBy(app);
  const devices = await listDevices(server.ctx.store.db, app.user.id);
  await deleteDevice(
    server.ctx,
    devices.find(({ name }) => name === 'alone'),
  );
  expect([used > LIMIT / 2, await usedBy(app)]).toEqual([true, used]);
  await tidy(server.reading);
  expect(await usedBy(app)).toBe(0);
});

test('a dropped podcast that another account keeps counts until that one has room for it', async () => {
  const [A, B] = [feedOf('/a', 100), feedOf('/b', 100)];
  const [ann, bob] = [await server.subscriber([A]), await server.subscriber([B])];
  await server.readFeeds();
  const used = await usedBy(ann);
  await bob.change([A]);
  await ann.change([], [A]);
  await server.discover();
  await tidy(server.reading);
  expect([await usedBy(ann), await usedBy(bob)]).toEqual([used, 2 * used]);
  await bob.change([], [B]);
  await tidy(server.reading);
  expect([await usedBy(ann), await usedBy(bob)]).toEqual([0, used]);
});

test('a cover counts, and waits for room', async () => {
  const F = feedOf('/f', 1, `<itunes:image href="${host.serve('/art', 'art')}"/>`);
  const app = await server.subscriber([F]);
  const scale = () => Promise.resolve([{ size: 512, media_type: 'image/png', image: Buffer.alloc(LIMIT) }]);
  await server.readFeeds();
  const used = await usedBy(app);
  await fetchDueLogos(server.reading, scale);
  expect([await usedBy(app), await server.statusOf(app, F)]).toMatchObject([used, NO_ROOM]);
  limitTo(2 * LIMIT);
  await resume();
  await fetchDueLogos(server.reading, scale);
  expect([await usedBy(app), await server.statusOf(app, F)]).toMatchObject([used + LIMIT, OK]);
  feedOf('/f', 1);
  await server.readFeeds({ after: DAY });
  expect(await usedBy(app)).toBeLessThan(used);
});

test('a cover goes on waiting for room when its feed changes meanwhile', async () => {
  const art = `<itunes:image href="${host.serve('/art', 'art')}"/>`;
  const F = feedOf('/f', 1, art);
  const app = await server.subscriber([F]);
  const scale = () => Promise.resolve([{ size: 512, media_type: 'image/png', image: Buffer.alloc(LIMIT) }]);
  await server.readFeeds();
  await fetchDueLogos(server.reading, scale);
  feedOf('/f', 2, art);
  await server.ctx.store.write((tx) => tx.updateTable('podcasts').set({ due_at: 0 }).execute());
  await server.readFeeds();
  await fetchDueLogos(server.reading, scale);
  expect([await countOf(app, F), await server.statusOf(app, F)]).toMatchObject([2, NO_ROOM]);
  limitTo(2 * LIMIT);
  await resume();
  await fetchDueLogos(server.reading, scale);
  expect(await usedBy(app)).toBeGreaterThan(LIMIT);
});

test("the podcast's page names the limit, and /admin shows it", () =>
  withServer({ feeds: true, env: { FEEDS_ALLOW_PRIVATE: 'true', QUOTA_PODCASTS_MB: '1' } }, async (running) => {
    const { user, web } = await signedIn(running, { admin: true });
    await running.client(user).change([feedOf('/f', 4_000)]);
    const path = `/podcasts/${idsIn(await web.get('/subscriptions'), 'podcasts')[0]}`;
    await eventually(async () => (await web.get(path)).text.includes('no room'));
    expect((await web.get(path)).text).not.toContain('could not be read');
    expect((await web.get('/subscriptions')).text).toContain('Waiting for room');
    expect((await web.get(path)).text).toMatch(/at most 1 MB of episodes, notes and covers\. .* QUOTA_PODCASTS_MB\./);
    expect((await web.get('/admin')).text).toContain('MB of episodes, notes and covers 0 of 1');
  }));
