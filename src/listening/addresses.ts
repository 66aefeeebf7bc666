import type { Context } from '../context.ts';
import { conflict, invalid } from '../errors.ts';
import { cleanUrl, feedUrlProblem } from '../formats/url.ts';
import type { Db } from '../storage/store.ts';
import { writeAccount } from '../sync/delivery/clock.ts';
import { forgetApart, keepApart } from '../sync/identity/apart.ts';
import { ensureFeeds, type Feed, showIdOf, type Spelling } from '../sync/identity/feeds.ts';
import { loadShows } from '../sync/identity/shows.ts';
import { holdersOf } from '../sync/subscriptions/entries.ts';
import { replaceSpelling, separateSpelling } from '../sync/subscriptions/replacement.ts';

// A podcast's spellings, as its listener sees and changes them.

export interface Address extends Spelling {
  /** The devices that have it under this URL. */
  deviceIds: number[];
  isLead: boolean;
}

/** The one that new devices get comes first. */
export async function addressesOf(db: Db, { id }: Feed): Promise<Address[]> {
  const shows = await loadShows(db, [id]);
  const entries = db.selectFrom('subscriptions').select(['feed_id', 'device_id']).where('subscribed', '=', 1);
  const holders = await entries.where('feed_id', 'in', shows.feedIds).execute();
  return shows
    .of(id)
    .map((spelling) => ({
      ...spelling,
      deviceIds: holders.filter((entry) => entry.feed_id === spelling.id).map((entry) => entry.device_id),
      isLead: spelling.id === showIdOf(spelling),
    }))
    .sort((a, b) => Number(b.isLead) - Number(a.isLead));
}

export interface Move {
  /** Of the new URL. */
  id: number;
  /** If it was merged into another podcast: the addresses that it brought, its own first. */
  merged?: number[];
}

/** Moves a podcast to another URL, which may be another podcast's: the two are then one. */
export function changeAddress(ctx: Context, userId: number, feed: Feed, typed: string): Promise<Move> {
  if (feedUrlProblem(typed)) return Promise.reject(invalid(`The new address ${feedUrlProblem(typed)}.`));
  const url = cleanUrl(typed);
  return writeAccount(ctx, userId, async (write) => {
    const feeds = await ensureFeeds(write, [feed.url, url]);
    const [from, to] = [feeds.get(feed.url)!, feeds.get(url)!];
    if (from === to && to.leadId === null) throw invalid('The podcast has that address already. Enter another.');
    const own = (await loadShows(write.tx, [from.id])).feedIds;
    const isMerge = !own.includes(to.id) && (await holdersOf(write.tx, to.id)).length > 0;
    await replaceSpelling(write, from.id, to.id);
    return { id: to.id, merged: isMerge ? [...new Set([from.id, ...own])] : undefined };
  });
}

/** Makes some of a podcast's addresses a podcast of their own, under the first of them. */
export function separateAddress(ctx: Context, userId: number, feed: Feed, ...addressIds: number[]): Promise<void> {
  const ids = [...new Set(addressIds)];
  return writeAccount(ctx, userId, async (write) => {
    const spellings = (await loadShows(write.tx, [feed.id])).feedIds;
    if (spellings.length <= ids.length || !ids.every((id) => spellings.includes(id)))
      throw conflict('That address is not joined to this podcast.');
    for (const id of ids) await separateSpelling(write, id);
    for (const id of ids.slice(1)) await replaceSpelling(write, id, ids[0]!);
  });
}

/** Says that a podcast and the feed at another URL are two shows, or takes that back. */
export function dismissOffer(
  ctx: Context,
  userId: number,
  feed: Feed,
  url: string,
  apart: boolean = true,
): Promise<void> {
  return writeAccount(ctx, userId, async (write) => {
    const other = [...(await ensureFeeds(write, [url])).values()];
    await (apart ? keepApart(write.tx, feed, other) : forgetApart(write.tx, [feed], other));
  });
}
