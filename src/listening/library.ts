import type { Context } from '../context.ts';
import { notFound } from '../errors.ts';
import type { ListedFeed } from '../formats/opml.ts';
import { cleanUrl, urlProblem } from '../formats/url.ts';
import { breathe, inBatches } from '../storage/batches.ts';
import type { Db } from '../storage/store.ts';
import { writeAccount } from '../sync/delivery/clock.ts';
import { ensureMainList, MAIN_LIST } from '../sync/devices/groups.ts';
import { type Feed, saveTitles } from '../sync/identity/feeds.ts';
import { feedsOn } from '../sync/subscriptions/entries.ts';
import { changeLists } from '../sync/subscriptions/writes.ts';

/** A feed that the account has met. One known only from its plays is neither subscribed nor removed. */
export interface LibraryFeed extends Feed {
  state: 'subscribed' | 'removed' | 'played';
  /** Whether the main group has it, and not only a device that stands apart. */
  shared: boolean;
  changedAt: number | null;
}

export interface AddReport {
  added: number;
  present: number;
  skipped: (ListedFeed & { reason: string })[];
}

async function selectFeeds(db: Db, userId: number, ids: number[]): Promise<LibraryFeed[]> {
  const rows = await db
    .selectFrom('feeds as f')
    .leftJoin('subscriptions as s', 's.feed_id', 'f.id')
    .leftJoin('devices as d', 'd.id', 's.device_id')
    .select(['f.id', 'f.user_id', 'f.url', 'f.title'])
    .select((eb) => [
      eb.fn.max('s.subscribed').as('subscribed'),
      eb.fn.max('s.changed_at').as('changedAt'),
      eb.fn.max(eb.case().when('d.name', '=', MAIN_LIST).thenRef('s.subscribed').end()).as('onMain'),
    ])
    .where('f.id', 'in', ids)
    .groupBy('f.id')
    .execute();
  return rows
    .filter((row) => row.user_id === userId)
    .map(({ user_id, subscribed, onMain, ...feed }) => ({
      ...feed,
      state: subscribed === null ? 'played' : subscribed ? 'subscribed' : 'removed',
      shared: onMain === 1,
    }));
}

export async function findLibraryFeeds(db: Db, userId: number, ids: number[]): Promise<LibraryFeed[]> {
  const feeds: LibraryFeed[] = [];
  for await (const batch of inBatches([...new Set(ids)])) feeds.push(...(await selectFeeds(db, userId, batch)));
  return feeds;
}

export async function listLibrary(db: Db, userId: number): Promise<LibraryFeed[]> {
  const rows = await db.selectFrom('feeds').select('id').where('user_id', '=', userId).execute();
  await breathe();
  return findLibraryFeeds(
    db,
    userId,
    rows.map((row) => row.id),
  );
}

export async function requireLibraryFeed(db: Db, userId: number, id: number): Promise<LibraryFeed> {
  const [feed] = await selectFeeds(db, userId, [id]);
  if (!feed) throw notFound('There is no such podcast in your account.');
  return feed;
}

/** The ids of the devices that have the feed. */
export async function devicesWith(db: Db, feedId: number): Promise<Set<number>> {
  const subscribed = db.selectFrom('subscriptions').where('feed_id', '=', feedId).where('subscribed', '=', 1);
  return new Set((await subscribed.select('device_id').execute()).map((row) => row.device_id));
}

/** Subscribes to the usable feeds of a list, and says what became of each entry. */
export async function addFeeds(
  ctx: Context,
  userId: number,
  reach: 'main' | 'everywhere',
  listed: ListedFeed[],
): Promise<AddReport> {
  const usable = new Map<string, ListedFeed>();
  const skipped: AddReport['skipped'] = [];
  for await (const batch of inBatches(listed)) {
    for (const entry of batch) {
      const url = cleanUrl(entry.url);
      if (url && !usable.has(url)) usable.set(url, { ...entry, url });
      else skipped.push({ ...entry, reason: url ? 'is in the file twice' : urlProblem(entry.url) });
    }
  }
  return writeAccount(ctx, userId, async (write) => {
    const before = await feedsOn(write.tx, [await ensureMainList(write)]);
    const present = before.filter((feed) => usable.has(feed.url)).length;
    await changeLists(write, reach, { add: [...usable.keys()], remove: [] });
    await saveTitles(write, [...usable.values()]);
    return { added: usable.size - present, present, skipped };
  });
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
      .where('s.feed_id', '=', id)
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
