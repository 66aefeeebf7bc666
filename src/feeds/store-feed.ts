import type { Updateable } from 'kysely';
import type { PodcastTable } from '../../db/tables/directory.ts';
import { bytesOf } from '../accounts/quotas/measures.ts';
import type { Context } from '../context.ts';
import type { ParsedFeed } from '../formats/feed/parser.ts';
import { fold, slugOf } from '../formats/words.ts';
import type { FetchFailure } from '../outbound/fetch-failure.ts';
import type { Db } from '../storage/store.ts';
import { type Download, NO_VALIDATORS } from './download.ts';
import { dropUnusedPacks } from './notes.ts';
import { type OlderPages, settleOlderPages } from './older-pages.ts';
import { shortOf, withRoom } from './room.ts';
import { type Claim, delayAfterFailure, delayAfterSuccess, nextFetch, underLease } from './schedule.ts';
import { compareEpisodes, storeEpisodes } from './store-episodes.ts';
import { tellAccounts } from './tell-accounts.ts';

const SEARCHED_DESCRIPTION = 1_000;
/** In seconds. */
const UNTIL_NEXT_PAGES = 300;

function detailsOf(claim: Claim, feed: ParsedFeed): Updateable<PodcastTable> {
  const {
    title = null,
    author = null,
    description = null,
    website = null,
    language = null,
    guid = null,
    artwork = null,
    spareArtwork = null,
  } = feed;
  const address = claim.url.replace(/^\w+:/, '');
  return {
    ...{ title, author, description, website, language, guid },
    blocked: feed.blocked ? 1 : 0,
    new_url: feed.newFeedUrl ?? null,
    title_words: fold(title),
    words: fold(title, author, ...feed.categories, description?.slice(0, SEARCHED_DESCRIPTION), address),
    artwork_url: artwork,
    spare_artwork_url: spareArtwork,
    ...((artwork !== claim.artwork_url || spareArtwork !== claim.spare_artwork_url) &&
      (artwork ? { logo_due_at: 0 } : { logo_due_at: null, logo_key: null })),
  };
}

async function storeTags(tx: Db, podcast_id: number, categories: string[]): Promise<void> {
  const tags = new Map(categories.map((title) => [slugOf(title), title]));
  tags.delete('');
  await tx.deleteFrom('podcast_tags').where('podcast_id', '=', podcast_id).execute();
  if (tags.size === 0) return;
  await tx
    .insertInto('podcast_tags')
    .values([...tags].map(([tag, title]) => ({ podcast_id, tag, title })))
    .execute();
}

async function highest(db: Db, podcastId: number, column: 'id' | 'released'): Promise<number> {
  const query = db.selectFrom('podcast_episodes').select(column).where('podcast_id', '=', podcastId);
  return (await query.orderBy(column, 'desc').limit(1).executeTakeFirst())?.[column] ?? 0;
}

/** Counts what a read adds before any of it is written. Returns the bytes for which there is no room. */
async function reserve(ctx: Context, claim: Claim, feed_bytes: number): Promise<number> {
  const growth = feed_bytes - claim.feed_bytes;
  if (growth <= 0) return 0;
  const outcome = await withRoom(ctx, claim.id, growth, (tx, charge) =>
    underLease(tx, claim, { feed_bytes, ...charge }),
  );
  return outcome === undefined ? growth : 0;
}

/** What was known of the feed stays. The document is not parsed again until it changes or there is room. */
async function storeShortage(ctx: Context, claim: Claim, { feed, validators }: Download, bytes: number): Promise<void> {
  const now = ctx.now();
  const fields: Updateable<PodcastTable> = {
    ...nextFetch(now, delayAfterSuccess(now, 0)),
    ...{ checked_at: now, failures: 0, refusal: null },
    ...validators,
    ...shortOf(ctx, bytes),
    // A wish to stay out of directories needs no room.
    ...(feed?.blocked && { blocked: 1 }),
  };
  await ctx.store.write((tx) => underLease(tx, claim, fields));
}

/** Stores what a fetch brought if there is room for it, and plans the next. */
export async function storeDownload(
  ctx: Context,
  claim: Claim,
  download: Download,
  confirmedUrl: string | null,
  pages?: OlderPages,
): Promise<void> {
  const { feed, validators, movedTo } = download;
  const episodes = feed?.episodes.concat(pages?.episodes ?? []) ?? [];
  const moves = { redirects: movedTo.length > 0 ? JSON.stringify(movedTo) : null, confirmed_url: confirmedUrl };
  const details = feed && detailsOf(claim, feed);
  const changes = feed && (await compareEpisodes(ctx.store.db, claim.id, episodes, !!pages));
  const texts = Object.values(details ?? {}).filter((value) => typeof value === 'string');
  const feed_bytes = changes ? changes.bytes + bytesOf(texts) : claim.feed_bytes;
  const lacking = feed ? await reserve(ctx, claim, feed_bytes) : claim.lacking_bytes;
  if (lacking > 0) {
    await tellAccounts(ctx, claim, moves, false);
    return storeShortage(ctx, claim, download, lacking);
  }
  if (changes) await storeEpisodes(ctx, claim, changes);
  if (pages) await settleOlderPages(ctx, claim, pages);
  // Before the fetch counts as done, so that an interruption has it repeated.
  await tellAccounts(ctx, claim, moves, episodes.length > 0);
  await ctx.store.write(async (tx) => {
    const now = ctx.now();
    const holds = await underLease(tx, claim, {
      ...details,
      ...(feed && { feed_bytes, lacking_bytes: 0 }),
      // It may be the cover that waited for room, and only another try tells whether it still does.
      ...(feed?.artwork && claim.lacking_bytes > 0 && { logo_due_at: 0 }),
      ...(feed && !feed.artwork && { cover_bytes: 0 }),
      ...nextFetch(now, delayAfterSuccess(now, await highest(tx, claim.id, 'released'))),
      ...{ checked_at: now, fetched_at: now, failures: 0, failure: null, refusal: null },
      ...validators,
      ...moves,
      ...(episodes.length > 0 && (pages?.progress ?? { next_page: null, pages_read: 0 })),
      ...(pages?.progress.next_page && { ...nextFetch(now, UNTIL_NEXT_PAGES), ...NO_VALIDATORS }),
      last_episode_id: await highest(tx, claim.id, 'id'),
    });
    if (!holds || !feed) return;
    await dropUnusedPacks(tx, claim.id);
    await storeTags(tx, claim.id, feed.categories);
    if (!feed.artwork) await tx.deleteFrom('logos').where('podcast_id', '=', claim.id).execute();
  });
}

/** What was known of the feed stays. */
export async function storeFailure(
  ctx: Context,
  claim: Claim,
  { message, status = 0, retryAfter }: Pick<FetchFailure, 'message' | 'status' | 'retryAfter'>,
): Promise<void> {
  const [now, failures] = [ctx.now(), claim.failures + 1];
  const fields = {
    ...nextFetch(now, delayAfterFailure(failures, retryAfter)),
    ...{ checked_at: now, failures, failure: message },
    ...([401, 402, 403].includes(status) && { refusal: status }),
  };
  await ctx.store.write((tx) => underLease(tx, claim, fields));
}
