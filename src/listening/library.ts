import type { Context } from '../context.ts';
import { notFound } from '../errors.ts';
import type { ListedFeed } from '../formats/listed-feed.ts';
import { cleanUrl, feedUrlProblem } from '../formats/url.ts';
import { breathe, inBatches } from '../storage/batches.ts';
import type { Db } from '../storage/store.ts';
import { writeAccount } from '../sync/delivery/clock.ts';
import { MAIN_LIST } from '../sync/devices/groups.ts';
import { type Feed, saveTitles, showIdOf } from '../sync/identity/feeds.ts';
import { loadShows, oncePerShow, spellingIdsOf } from '../sync/identity/shows.ts';
import { subscribeAll } from '../sync/subscriptions/additions.ts';
import { changeLists } from '../sync/subscriptions/writes.ts';

/** A show that the account has met, under the spelling that stands for it. One known only from its plays is neither subscribed nor removed. */
export interface LibraryFeed extends Feed {
  state: 'subscribed' | 'removed' | 'played';
  /** Whether the main group has it, and not only a device that stands apart. */
  shared: boolean;
  changedAt: number | null;
}

// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- a query's type is longer than the query
const selectStates = (db: Db, ids: number[]) =>
  db
    .selectFrom('feeds as f')
    .leftJoin('subscriptions as s', 's.feed_id', 'f.id')
    .leftJoin('devices as d', 'd.id', 's.device_id')
    .select(['f.id', 'f.user_id', 'f.url', 'f.title', 'f.show_id as leadId'])
    .select((eb) => [
      eb.fn.max('s.subscribed').as('subscribed'),
      eb.fn.max('s.changed_at').as('changedAt'),
      eb.fn.max(eb.case().when('d.name', '=', MAIN_LIST).thenRef('s.subscribed').end()).as('onMain'),
    ])
    .where('f.id', 'in', ids)
    .groupBy('f.id')
    .execute();

/** The show of each of those feeds that are the account's, by the id of every spelling. */
export async function findShows(db: Db, userId: number, ids: number[]): Promise<Map<number, LibraryFeed>> {
  const rows: Awaited<ReturnType<typeof selectStates>> = [];
  for await (const batch of inBatches((await loadShows(db, ids)).feedIds))
    rows.push(...(await selectStates(db, batch)));
  const own = rows.filter((row) => row.user_id === userId).sort((a, b) => a.id - b.id);
  const shows = new Map<number, LibraryFeed>();
  for (const all of Map.groupBy(own, showIdOf).values()) {
    // Only a spelling that is on a list is read, and so has a title and episodes.
    const subscribed = all.filter((row) => row.subscribed);
    const { id, url, title } = oncePerShow(subscribed.length > 0 ? subscribed : all)[0]!;
    const changedAt = Math.max(...all.map((row) => row.changedAt ?? -1));
    const show: LibraryFeed = {
      ...{ id, url, title: title ?? all.find((row) => row.title)?.title ?? null },
      state: subscribed.length > 0 ? 'subscribed' : changedAt < 0 ? 'played' : 'removed',
      shared: all.some((row) => row.onMain),
      changedAt: changedAt < 0 ? null : changedAt,
    };
    for (const row of all) shows.set(row.id, show);
  }
  return shows;
}

export async function listLibrary(db: Db, userId: number): Promise<LibraryFeed[]> {
  const rows = await db.selectFrom('feeds').select('id').where('user_id', '=', userId).execute();
  const ids = rows.map((row) => row.id);
  await breathe();
  return [...new Set((await findShows(db, userId, ids)).values())];
}

export async function listSubscribed(db: Db, userId: number): Promise<LibraryFeed[]> {
  return (await listLibrary(db, userId)).filter(({ state }) => state === 'subscribed');
}

export async function requireLibraryFeed(db: Db, userId: number, id: number): Promise<LibraryFeed> {
  const feed = (await findShows(db, userId, [id])).get(id);
  if (!feed) throw notFound('There is no such podcast in your account.');
  return feed;
}

/** Subscribes to the usable feeds of a list, and says how many of them are new. */
export async function addFeeds(
  ctx: Context,
  userId: number,
  reach: 'main' | 'everywhere',
  listed: ListedFeed[],
): Promise<{ added: number; present: number }> {
  const usable = new Map<string, ListedFeed>();
  for await (const batch of inBatches(listed)) {
    for (const entry of batch) {
      const url = cleanUrl(entry.url);
      if (!feedUrlProblem(entry.url) && !usable.has(url)) usable.set(url, { ...entry, url });
    }
  }
  const added = await subscribeAll(ctx, userId, reach, [...usable.values()]);
  return { added, present: usable.size - added };
}

export function removeFeed(ctx: Context, userId: number, { url, title }: Feed): Promise<void> {
  return writeAccount(ctx, userId, async (write) => {
    await changeLists(write, 'everywhere', { add: [], remove: [url] });
    await saveTitles(write, [{ url, title }]);
  });
}

/** Puts a feed back on the lists that lost it last, or on the main group's if none did. */
export function restoreFeed(ctx: Context, userId: number, { id, url }: Feed): Promise<void> {
  return writeAccount(ctx, userId, async (write) => {
    const removals = await write.tx
      .selectFrom('subscriptions as s')
      .innerJoin('devices as d', 'd.id', 's.device_id')
      .select(['d.id', 'd.sync_group', 's.stamp'])
      .where('s.feed_id', 'in', spellingIdsOf(id))
      .where('s.delivery', '!=', 'aside')
      .where('s.subscribed', '=', 0)
      .orderBy('s.stamp', 'desc')
      .execute();
    const last = removals.filter(({ stamp }) => stamp === removals[0]!.stamp);
    const groups = new Map(last.map((list) => [list.sync_group ?? -list.id, { deviceId: list.id }]));
    for (const reach of groups.size > 0 ? groups.values() : (['main'] as const)) {
      await changeLists(write, reach, { add: [url], remove: [] });
    }
  });
}
