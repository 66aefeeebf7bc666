import type { Context } from '../../context.ts';
import { inBatches } from '../../storage/batches.ts';
import { type AccountWrite, writeAccount } from '../delivery/clock.ts';
import type { Reader } from '../delivery/readers.ts';
import { ensureMainList } from '../devices/groups.ts';
import { ensureFeedIds } from '../identity/feeds.ts';
import { loadShows } from '../identity/shows.ts';
import { DeviceList } from '../subscriptions/entries.ts';
import { changeLists } from '../subscriptions/writes.ts';
import { joinFeeds } from './changes.ts';
import { addGuids, completeGuids, deriveGuids, findGuidFeeds } from './guids.ts';
import { type Subscription, subscriptionOf } from './reads.ts';
import { markFeeds, stateOf, statesOf } from './states.ts';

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
  const ids = await ensureFeedIds(write, urls);
  const states = await statesOf(write.tx, reader, [...ids.values()]);
  const owners = await findGuidFeeds(write.tx, write.userId, guids);
  const shows = await loadShows(
    write.tx,
    [...states.values()].map(({ id, movedTo }) => movedTo ?? id),
  );
  const list = await DeviceList.load(write, await ensureMainList(write), shows);
  const chosen = new Map<number, number>();
  return items.map(({ url, guid }) => {
    const { id, movedTo } = states.get(ids.get(url)!)!;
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

/** Subscribes the main group to the feeds, and returns a subscription for each, in order. */
export async function addSubscriptions(
  ctx: Context,
  reader: Reader,
  items: NewSubscription[],
): Promise<Subscription[]> {
  if (items.length === 0) return [];
  return writeAccount(ctx, reader.userId, async (write) => {
    await completeGuids(write);
    const added: Subscription[] = [];
    for await (const batch of inBatches(items)) added.push(...(await addBatch(write, reader, batch)));
    return added;
  });
}
