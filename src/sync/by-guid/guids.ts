import { randomUUID } from 'node:crypto';
import { v5 as uuidV5 } from 'uuid';
import type { Context } from '../../context.ts';
import { inBatches } from '../../storage/batches.ts';
import type { Db } from '../../storage/store.ts';
import { type AccountWrite, writeAccount } from '../delivery/clock.ts';
import { findMainList } from '../devices/groups.ts';

const PODCAST_NAMESPACE = 'ead4c236-bf58-58c6-a2c6-a6b28d128cb6';

interface FeedRef {
  id: number;
  url: string;
}

/** Podcasting 2.0's guid for a URL, and a second choice for a twin that differs only in scheme or final slashes. */
function candidatesFor(url: string): string[] {
  let end = url.length;
  while (url[end - 1] === '/') end--;
  return [url.slice(url.indexOf('//') + 2, end), url].map((name) => uuidV5(name, PODCAST_NAMESPACE));
}

/** The feed of each of those guids, current or former, that the account knows. */
export async function findGuidFeeds(db: Db, userId: number, guids: string[]): Promise<Map<string, number>> {
  if (guids.length === 0) return new Map();
  const rows = await db
    .selectFrom('feed_guids')
    .select(['guid', 'feed_id'])
    .where('user_id', '=', userId)
    .where('guid', 'in', guids)
    .execute();
  return new Map(rows.map((row) => [row.guid, row.feed_id]));
}

/** Makes the feeds' current guids former ones, and returns the feeds that had one. */
export async function retireGuids({ tx, now, stamp }: AccountWrite, feedIds: number[]): Promise<Set<number>> {
  const rows = await tx
    .updateTable('feed_guids')
    .set({ until_at: now, stamp })
    .where('feed_id', 'in', feedIds)
    .where('until_at', 'is', null)
    .returning('feed_id')
    .execute();
  return new Set(rows.map((row) => row.feed_id));
}

/** Gives feeds guids that are new to the account. Of several for one feed, the last is its current one. */
export async function addGuids(write: AccountWrite, feedsByGuid: Map<string, number>): Promise<void> {
  if (feedsByGuid.size === 0) return;
  const { tx, userId, now, stamp } = write;
  const latest = new Map([...feedsByGuid].map(([guid, feedId]) => [feedId, guid]));
  const named = await retireGuids(write, [...latest.keys()]);
  const rows = [...feedsByGuid].map(([guid, feed_id]) => {
    const from_at = named.has(feed_id) ? now : null;
    named.add(feed_id);
    return { user_id: userId, guid, feed_id, from_at, until_at: latest.get(feed_id) === guid ? null : now, stamp };
  });
  await tx.insertInto('feed_guids').values(rows).execute();
}

/** Gives each of these feeds, which have no guid, the one that its URL yields. */
export async function deriveGuids(write: AccountWrite, feeds: FeedRef[]): Promise<void> {
  for await (const batch of inBatches(feeds)) {
    const candidates = new Map(batch.map(({ id, url }) => [id, candidatesFor(url)]));
    const taken = await findGuidFeeds(write.tx, write.userId, [...candidates.values()].flat());
    const chosen = new Map<string, number>();
    for (const [id, guids] of candidates) {
      chosen.set(guids.find((guid) => !taken.has(guid) && !chosen.has(guid)) ?? randomUUID(), id);
    }
    await addGuids(write, chosen);
    await write.tx
      .updateTable('feed_marks')
      .set({ moved_to: null })
      .where('feed_id', 'in', [...candidates.keys()])
      .execute();
  }
}

/** The feeds that other APIs put on the main list. A URL that a subscription left counts once it is added again. */
async function feedsWithoutGuid(db: Db, userId: number): Promise<FeedRef[]> {
  return db
    .selectFrom('subscriptions as s')
    .innerJoin('feeds as f', 'f.id', 's.feed_id')
    .leftJoin('feed_guids as g', 'g.feed_id', 'f.id')
    .leftJoin('feed_marks as m', 'm.feed_id', 'f.id')
    .select(['f.id', 'f.url'])
    .where('s.device_id', '=', (await findMainList(db, userId)) ?? 0)
    .where('g.id', 'is', null)
    .where((eb) => eb('m.stamp', 'is', null).or('s.stamp', '>', eb.ref('m.stamp')))
    .orderBy('s.subscribed', 'desc')
    .orderBy('f.id')
    .execute();
}

export async function completeGuids(write: AccountWrite): Promise<void> {
  await deriveGuids(write, await feedsWithoutGuid(write.tx, write.userId));
}

/** Guids are stored when first asked for, so that sync costs nothing more and a later twin cannot take one over. */
export async function ensureGuids(ctx: Context, userId: number): Promise<void> {
  if ((await feedsWithoutGuid(ctx.store.db, userId)).length > 0) await writeAccount(ctx, userId, completeGuids);
}
