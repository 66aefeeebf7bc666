import { inBatches } from '../../storage/batches.ts';
import type { AccountWrite } from '../../sync/delivery/clock.ts';
import { NOBODY } from '../../sync/delivery/readers.ts';
import { ensureMainList, groupOf, listMembers, MAIN_LIST, type Member } from '../../sync/devices/groups.ts';
import { saveTitles } from '../../sync/identity/feeds.ts';
import { showsOf } from '../../sync/identity/shows.ts';
import { DeviceList } from '../../sync/subscriptions/entries.ts';
import { claimFeeds } from '../../sync/subscriptions/room.ts';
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
 * What the feed becomes on each list of a group. One that has ever held it is left alone, so that nothing removed here
 * comes back; in any other, the devices that the source does not know get it too.
 */
function newListings(
  { listings }: ImportedFeed,
  feedId: number,
  group: Member[],
  lists: Map<number, DeviceList>,
  isImported: (stamp: number) => boolean,
): [DeviceList, Listing][] {
  const byName = new Map(listings.map((listing) => [listing.device ?? MAIN_LIST, listing]));
  const wanted = group.flatMap(({ name }) => byName.get(name) ?? []).find((listing) => listing.subscribed);
  const entries = group.flatMap(({ id }) => lists.get(id)!.entriesOf(feedId));
  // The source's own removal of another spelling says nothing against one that it kept.
  const wasRemoved =
    !entries.some((entry) => entry.subscribed) &&
    entries.some((entry) => !isImported(entry.stamp) && entry.changed_at > (wanted?.changedAt ?? 0));
  if (entries.some((entry) => entry.feed_id === feedId) || (wanted && wasRemoved)) return [];
  // Another server's removal has no time, and holds for the whole group.
  const removal = group.flatMap(({ name }) => byName.get(name) ?? []).find(({ changedAt }) => changedAt === undefined);
  return group.flatMap(({ id, name }) => {
    const listing = byName.get(name) ?? (wanted ? { subscribed: true } : removal);
    return listing ? [[lists.get(id)!, listing]] : [];
  });
}

/** A list that has the show keeps its spelling, unless the source knows better what that device has. */
function store(list: DeviceList, feedId: number, { device, subscribed, uploaded, changedAt }: Listing): boolean {
  // Another server's removal of one spelling would make an app delete the show that it has under another.
  if (!subscribed && changedAt === undefined && list.listed(feedId).length > 0) return false;
  const twins = subscribed ? list.listed(feedId) : [];
  const guessed = twins.filter((entry) => !entry.added && entry.delivery === 'waiting');
  if (twins.length > 0 && (!device || (!uploaded && guessed.length < twins.length))) return false;
  for (const entry of guessed) list.setAside(entry.feed_id);
  const state = { writer: NOBODY, delivery: 'waiting', added: uploaded ? 1 : 0 } as const;
  list.turn(feedId, subscribed ? 1 : 0, { ...state, ...(changedAt !== undefined && { changed_at: changedAt }) });
  return subscribed;
}

const isWanted = ({ listings }: ImportedFeed): boolean => listings.some((listing) => listing.subscribed);

/** Returns how many of the feeds went onto a list, and how many that the source has are on none. */
async function storeFeeds(
  run: ImportRun,
  write: AccountWrite,
  feeds: ImportedFeed[],
): Promise<{ added: number; removed: number }> {
  await ensureMainList(write);
  const members = await listMembers(write.tx, write.userId);
  const stored = await claimFeeds(
    write,
    feeds.map((feed) => feed.url),
  );
  await saveTitles(
    write,
    feeds.filter(({ url }) => stored.get(url)!.title === null),
  );
  const shows = await showsOf(write.tx, [...stored.values()]);
  const lists = new Map<number, DeviceList>();
  for (const { id } of members) lists.set(id, await DeviceList.load(write, id, shows));
  const groups = [...Map.groupBy(members, (member) => groupOf(member, members)[0]!.id).values()];

  const isImported = (stamp: number): boolean => stamp === write.stamp || run.stamps.has(stamp);

  let added = 0;
  for (const feed of feeds) {
    const { id } = stored.get(feed.url)!;
    const here = [...lists.values()].filter((list) => list.knows(id));
    // A feed that was removed everywhere must not return with a device that was deleted since.
    if (here.length > 0 && here.every((list) => list.listed(id).length === 0)) continue;
    const listings = groups.flatMap((group) => newListings(feed, id, group, lists, isImported));
    if (listings.filter(([list, listing]) => store(list, id, listing)).length > 0) added++;
  }
  for (const list of lists.values()) await list.save();
  const isListed = ({ url }: ImportedFeed): boolean =>
    [...lists.values()].some((list) => list.listed(stored.get(url)!.id).length > 0);
  return { added, removed: feeds.filter((feed) => isWanted(feed) && !isListed(feed)).length };
}

/** Stores feeds, no two with one URL. Each goes onto all its lists at once, so that a resumed import can tell. */
export async function mergeSubscriptions(run: ImportRun, feeds: ImportedFeed[]): Promise<void> {
  const lists = (await listMembers(run.ctx.store.db, run.userId)).length + 1;
  for await (const batch of inBatches(feeds, Math.min(BATCH_SIZE, Math.ceil(ENTRIES_PER_WRITE / lists)))) {
    const { added, removed } = await run.write((write) => storeFeeds(run, write, batch));
    if (removed > 0)
      run.note('Feeds that you have removed here stay removed. Restore them under Subscriptions, Removed.');
    run.count('feeds', batch.filter(isWanted).length, added);
  }
}
