import { claim, noRoomIn } from '../../accounts/quotas/claims.ts';
import { measure } from '../../accounts/quotas/measures.ts';
import type { Context } from '../../context.ts';
import { inBatches } from '../../storage/batches.ts';
import { type AccountWrite, writeAccount } from '../delivery/clock.ts';
import type { Reader } from '../delivery/readers.ts';
import { ensureMainList, listMembers, MAIN_GROUP } from '../devices/groups.ts';
import { loadShows } from '../identity/shows.ts';
import { DeviceList } from '../subscriptions/entries.ts';
import { claimFeeds, fitChange, reasonsFor, showsAtOnce } from '../subscriptions/room.ts';
import { changeLists } from '../subscriptions/writes.ts';
import { joinFeeds } from './changes.ts';
import { addGuids, completeGuids, deriveGuids, ensureGuids, findGuidFeeds } from './guids.ts';
import { type Subscription, subscriptionOf } from './reads.ts';
import { markFeeds, stateOf, statesOf } from './states.ts';

/** Of one transaction. An item that moves a subscription takes some thirty statements. */
const ITEMS_AT_ONCE = 100;

/** A clean URL, and the guid that an app read in that feed. */
export interface NewSubscription {
  url: string;
  guid?: string;
}

interface Located extends NewSubscription {
  /** The URL's feed, the one that its subscription moved to, or the spelling of its show that the main list has. */
  feedId: number;
  /** The feed that has or had the guid. */
  ownerId?: number;
}

async function locate(write: AccountWrite, reader: Reader, items: NewSubscription[]): Promise<Located[]> {
  const urls = items.map((item) => item.url);
  const guids = items.flatMap((item) => item.guid ?? []);
  const feeds = await claimFeeds(write, urls);
  const states = await statesOf(
    write.tx,
    reader,
    [...feeds.values()].map(({ id }) => id),
  );
  const owners = await findGuidFeeds(write.tx, write.userId, guids);
  const shows = await loadShows(
    write.tx,
    [...states.values()].map(({ id, movedTo }) => movedTo ?? id),
  );
  const list = await DeviceList.load(write, await ensureMainList(write), shows);
  const chosen = new Map<number, number>();
  return items.map(({ url, guid }) => {
    const { id, movedTo } = states.get(feeds.get(url)!.id)!;
    const wanted = movedTo ?? id;
    if (!chosen.has(shows.idOf(wanted))) chosen.set(shows.idOf(wanted), list.listed(wanted)[0]?.feed_id ?? wanted);
    const feedId = list.get(wanted).subscribed ? wanted : chosen.get(shows.idOf(wanted))!;
    return { url, guid, feedId, ownerId: guid ? owners.get(guid) : undefined };
  });
}

/** A dropped subscription that comes back under another URL takes that one. One in use keeps the URL that apps have. */
async function moveDropped(write: AccountWrite, reader: Reader, items: NewSubscription[]): Promise<Located[]> {
  const located = await locate(write, reader, items);
  const isElsewhere = ({ ownerId, feedId }: Located): boolean => ownerId !== undefined && ownerId !== feedId;
  const ownerIds = located.filter(isElsewhere).map((item) => item.ownerId!);
  const owners = await statesOf(write.tx, reader, ownerIds);
  const strays = located.filter((item) => isElsewhere(item) && !owners.get(item.ownerId!)!.subscribed);
  for await (const stray of inBatches(strays, 1)) {
    // Each move may change where the next item belongs.
    const item = (await locate(write, reader, stray))[0]!;
    const from = await stateOf(write.tx, reader, item.ownerId!);
    if (from.subscribed || !isElsewhere(item)) continue;
    await joinFeeds(write, reader, { from, to: await stateOf(write.tx, reader, item.feedId), keeper: from });
  }
  return strays.length > 0 ? locate(write, reader, items) : located;
}

async function addBatch(write: AccountWrite, reader: Reader, items: NewSubscription[]): Promise<Subscription[]> {
  const newGuids = new Map<string, number>();
  const feedIds = (await moveDropped(write, reader, items)).map(({ guid, feedId, ownerId }) => {
    if (!guid || ownerId) return ownerId ?? feedId;
    if (!newGuids.has(guid)) newGuids.set(guid, feedId);
    return newGuids.get(guid)!;
  });
  await claim(write, 'guids', newGuids.size);
  await addGuids(write, newGuids);

  const before = await statesOf(write.tx, reader, feedIds);
  const feeds = [...new Set(feedIds)].map((id) => before.get(id)!);
  const unnamed = feeds.filter((feed) => feed.guid === null);
  await deriveGuids(write, unnamed);
  await markFeeds(write, reader, feeds, { changed_at: write.now });
  await changeLists(write, 'main', { add: feeds.map((feed) => feed.url), remove: [] });

  const after = await statesOf(write.tx, reader, feedIds);
  return feedIds.map((id, index) => subscriptionOf(after.get(id)!, items[index]!.guid ?? after.get(id)!.guid!));
}

/** Why, for each item that the account has no room for. */
async function findUnfit(
  ctx: Context,
  userId: number,
  listIds: number[],
  items: NewSubscription[],
): Promise<Map<NewSubscription, string>> {
  const [{ db }, { quotas }] = [ctx.store, ctx.config];
  const { unfit } = await fitChange(ctx, userId, listIds, { add: items.map((item) => item.url), remove: [] });
  const [byUrl, noGuid] = [reasonsFor(ctx, unfit), noRoomIn(quotas, 'guids')];
  const reasons = new Map<NewSubscription, string>();
  let room = quotas.guids - (await measure(db, userId, 'guids'));
  for await (const batch of inBatches(items)) {
    const known = await findGuidFeeds(
      db,
      userId,
      batch.flatMap((item) => item.guid ?? []),
    );
    for (const item of batch) {
      // One without a guid may be given one, which is never refused but takes room.
      const isFull = !byUrl.has(item.url) && !known.has(item.guid ?? '') && room-- <= 0;
      const reason = isFull && item.guid ? noGuid : byUrl.get(item.url);
      if (reason) reasons.set(item, reason);
    }
  }
  return reasons;
}

/** Subscribes the main group to the feeds that it has room for, and returns a subscription for each of those, in order. */
export async function addSubscriptions(
  ctx: Context,
  reader: Reader,
  items: NewSubscription[],
): Promise<{ added: Subscription[]; unfit: Map<NewSubscription, string> }> {
  const { userId } = reader;
  const added: Subscription[] = [];
  if (items.length === 0) return { added, unfit: new Map() };
  await ensureGuids(ctx, userId);
  const lists = (await listMembers(ctx.store.db, userId)).filter(({ group }) => group === MAIN_GROUP);
  const unfit = await findUnfit(
    ctx,
    userId,
    lists.map(({ id }) => id),
    items,
  );
  const fitting = items.filter((item) => !unfit.has(item));
  for await (const batch of inBatches(fitting, Math.min(showsAtOnce(lists.length), ITEMS_AT_ONCE))) {
    const add = async (write: AccountWrite): Promise<Subscription[]> => {
      await completeGuids(write);
      return addBatch(write, reader, batch);
    };
    added.push(...(await writeAccount(ctx, userId, add)));
  }
  return { added, unfit };
}
