import { claim, noRoomIn } from '../../accounts/quotas/claims.ts';
import { measure, weightOfUrls } from '../../accounts/quotas/measures.ts';
import type { Context } from '../../context.ts';
import { twinKey } from '../../formats/identity-keys.ts';
import { inBatches } from '../../storage/batches.ts';
import type { Db } from '../../storage/store.ts';
import { type AccountWrite, writeAccount } from '../delivery/clock.ts';
import { ensureFeeds, findFeeds, findTwins, showIdOf, type Spelling } from '../identity/feeds.ts';

// How much of a change to subscriptions an account has room for, and how much of it one transaction may do.

/** Clean feed URLs to subscribe to and to drop. A URL in both is subscribed to. */
export interface UrlChange {
  add: string[];
  remove: string[];
}

/** The URLs that there is no room for, with the quota that each would pass. */
export type Unfit = Map<string, 'feeds' | 'subscriptions'>;

export function reasonsFor({ config: { quotas } }: Context, unfit: Unfit): Map<string, string> {
  const reasons = { feeds: noRoomIn(quotas, 'feeds'), subscriptions: noRoomIn(quotas, 'subscriptions') };
  return new Map([...unfit].map(([url, quota]) => [url, reasons[quota]]));
}

const ENTRIES_AT_ONCE = 5_000;
const SHOWS_AT_ONCE = 1_000;

/** How many shows one transaction changes, if each is on this many lists. */
export const showsAtOnce = (lists: number): number => Math.min(Math.ceil(ENTRIES_AT_ONCE / lists), SHOWS_AT_ONCE);

/** Like `ensureFeeds`, but it refuses new ones that the account has no room for. */
export async function claimFeeds(write: AccountWrite, given: string[]): Promise<Map<string, Spelling>> {
  const urls = [...new Set(given)];
  const known = await findFeeds(write.tx, write.userId, urls);
  if (known.size === urls.length) return new Map(urls.map((url) => [url, known.get(url)!]));
  await claim(write, 'feeds', weightOfUrls(urls.filter((url) => !known.has(url))));
  return ensureFeeds(write, urls);
}

/** Stores a long list's feeds ahead of the write that needs them all. Knowing a feed subscribes nobody to it. */
export async function learnFeeds(ctx: Context, userId: number, urls: string[]): Promise<void> {
  for await (const batch of inBatches(urls.length > SHOWS_AT_ONCE ? urls : [], SHOWS_AT_ONCE)) {
    await writeAccount(ctx, userId, (write) => claimFeeds(write, batch), batch.length);
  }
}

/** On how many of the lists each feed has an entry. */
async function countEntries(db: Db, listIds: number[], feedIds: number[]): Promise<Map<number, number>> {
  const counts = new Map<number, number>();
  for await (const batch of inBatches(listIds.length > 0 ? feedIds : [], showsAtOnce(listIds.length))) {
    const rows = await db
      .selectFrom('subscriptions')
      .select((eb) => ['feed_id', eb.fn.countAll<number>().as('count')])
      .where('feed_id', 'in', batch)
      .where('device_id', 'in', listIds)
      .groupBy('feed_id')
      .execute();
    for (const { feed_id, count } of rows) counts.set(feed_id, count);
  }
  return counts;
}

/**
 * Takes a change show by show, as far as there is room on these lists, or on a new one. A show's part goes whole or not
 * at all: half of a swap of spellings would be a removal. Removals that name no known show are dropped.
 */
export async function fitChange(
  { store: { db }, config: { quotas } }: Context,
  userId: number,
  listIds: number[],
  change: UrlChange,
): Promise<UrlChange & { unfit: Unfit }> {
  const added = new Set(change.add);
  const twins = await findTwins(db, userId, [...new Set([...added, ...change.remove])]);
  const idOf = (url: string): number | undefined => twins.get(url)!.find((twin) => twin.url === url)?.id;
  const counts = await countEntries(
    db,
    listIds,
    [...added].flatMap((url) => idOf(url) ?? []),
  );
  const byShow = new Map<number | string, string[]>();
  for await (const batch of inBatches([...twins])) {
    for (const [url, spellings] of batch) {
      const known = spellings.find((twin) => twin.url === url) ?? spellings[0];
      const show = known ? showIdOf(known) : twinKey(url);
      if (!byShow.get(show)?.push(url) && (known || added.has(url))) byShow.set(show, [url]);
    }
  }

  const room: Partial<Record<'feeds' | 'subscriptions', number>> = {};
  const lacks = async (quota: keyof typeof room, amount: number): Promise<typeof quota | false> =>
    amount > 0 && amount > (room[quota] ??= quotas[quota] - (await measure(db, userId, quota))) && quota;
  const lists = Math.max(listIds.length, 1);
  const unfit: Unfit = new Map();
  for (const urls of byShow.values()) {
    const feeds = weightOfUrls(urls.filter((url) => idOf(url) === undefined));
    const entries = urls
      .filter((url) => added.has(url))
      .reduce((sum, url) => sum + lists - (counts.get(idOf(url) ?? 0) ?? 0), 0);
    const passed = (await lacks('feeds', feeds)) || (await lacks('subscriptions', entries));
    if (passed) for (const url of urls) unfit.set(url, passed);
    if (!passed && feeds > 0) room.feeds! -= feeds;
    if (!passed && entries > 0) room.subscriptions! -= entries;
  }
  const kept = new Set([...byShow.values()].flat().filter((url) => !unfit.has(url)));
  return {
    add: change.add.filter((url) => kept.has(url)),
    remove: change.remove.filter((url) => kept.has(url)),
    unfit,
  };
}
