import { inBatches } from '../../storage/batches.ts';
import type { AccountWrite } from '../../sync/delivery/clock.ts';
import { NOBODY } from '../../sync/delivery/readers.ts';
import { ensureMainList, groupOf, listMembers, MAIN_LIST, type Member } from '../../sync/devices/groups.ts';
import { ensureFeedIds, saveTitles } from '../../sync/identity/feeds.ts';
import type { Entry } from '../../sync/subscriptions/entries.ts';
import { BATCH_SIZE, type ImportRun } from '../run.ts';

/** A feed's state on one list. */
export interface Listing {
  /** Absent for the main list. */
  device?: string;
  subscribed: boolean;
  changedAt?: number;
  /** The device itself uploaded the feed. */
  uploaded?: boolean;
}

export interface ImportedFeed {
  url: string;
  title?: string;
  listings: Listing[];
}

const ENTRIES_PER_WRITE = 1_000;

/**
 * What the feed becomes on each list. A group that has ever held it is left alone, so that nothing removed here comes
 * back; in any other, the devices that the source does not know get it too.
 */
function newListings({ listings }: ImportedFeed, members: Member[], holders: Set<number>): Map<number, Listing> {
  const byName = new Map(listings.map((listing) => [listing.device ?? MAIN_LIST, listing]));
  const result = new Map<number, Listing>();
  for (const group of Map.groupBy(members, (member) => groupOf(member, members)[0]!.id).values()) {
    if (group.some(({ id }) => holders.has(id))) continue;
    const isWanted = group.some(({ name }) => byName.get(name)?.subscribed);
    for (const { id, name } of group) {
      const listing = byName.get(name) ?? (isWanted ? { subscribed: true } : undefined);
      if (listing) result.set(id, listing);
    }
  }
  return result;
}

function entryOf({ stamp, now }: AccountWrite, device_id: number, feed_id: number, listing: Listing): Entry {
  const state = { subscribed: listing.subscribed ? 1 : 0, added: listing.uploaded ? 1 : 0 } as const;
  const changed_at = listing.changedAt ?? now;
  return { device_id, feed_id, ...state, changed_at, stamp, writer: NOBODY, delivery: 'waiting' };
}

/** Returns how many of the feeds went onto a list. */
async function storeFeeds(write: AccountWrite, feeds: ImportedFeed[]): Promise<number> {
  await ensureMainList(write);
  const members = await listMembers(write.tx, write.userId);
  const urls = feeds.map((feed) => feed.url);
  const ids = await ensureFeedIds(write, urls);
  const rows = await write.tx
    .selectFrom('feeds as f')
    .leftJoin('subscriptions as s', 's.feed_id', 'f.id')
    .select(['f.url', 'f.title', 's.device_id', 's.subscribed'])
    .where('f.id', 'in', [...ids.values()])
    .execute();
  const stored = Map.groupBy(rows, (row) => row.url);
  const untitled = feeds.filter(({ url }) => stored.get(url)![0]!.title === null);
  await saveTitles(write, untitled);

  const entries = feeds.flatMap((feed) => {
    const here = stored.get(feed.url)!;
    // A feed that was removed everywhere must not return with a device that was deleted since.
    if (here.every((row) => row.subscribed === 0)) return [];
    const holders = new Set(here.flatMap((row) => row.device_id ?? []));
    return [...newListings(feed, members, holders)].map(([id, state]) => entryOf(write, id, ids.get(feed.url)!, state));
  });
  for await (const batch of inBatches(entries)) await write.tx.insertInto('subscriptions').values(batch).execute();
  return new Set(entries.filter((entry) => entry.subscribed).map((entry) => entry.feed_id)).size;
}

/** Stores feeds, no two with one URL. Each goes onto all its lists at once, so that a resumed import can tell. */
export async function mergeSubscriptions(run: ImportRun, feeds: ImportedFeed[]): Promise<void> {
  const lists = (await listMembers(run.ctx.store.db, run.userId)).length + 1;
  for await (const batch of inBatches(feeds, Math.min(BATCH_SIZE, Math.ceil(ENTRIES_PER_WRITE / lists)))) {
    const added = await run.write((write) => storeFeeds(write, batch));
    run.count('feeds', batch.filter(({ listings }) => listings.some((listing) => listing.subscribed)).length, added);
  }
}
