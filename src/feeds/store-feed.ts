import type { Updateable } from 'kysely';
import type { PodcastTable } from '../../db/tables/directory.ts';
import type { Context } from '../context.ts';
import type { ParsedFeed } from '../formats/feed/parser.ts';
import { fold, slugOf } from '../formats/words.ts';
import type { FetchFailure } from '../outbound/fetch-failure.ts';
import type { Db } from '../storage/store.ts';
import { type Download, NO_VALIDATORS } from './download.ts';
import { dropUnusedPacks } from './notes.ts';
import { type OlderPages, settleOlderPages } from './older-pages.ts';
import { type Claim, delayAfterFailure, delayAfterSuccess, nextFetch, underLease } from './schedule.ts';
import { storeEpisodes } from './store-episodes.ts';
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

/** Stores what a fetch brought, and plans the next. */
export async function storeDownload(
  ctx: Context,
  claim: Claim,
  download: Download,
  confirmedUrl: string | null,
  pages?: OlderPages,
): Promise<void> {
  const { feed, validators, movedTo } = download;
  const episodes = feed?.episodes.concat(pages?.episodes ?? []) ?? [];
  await storeEpisodes(ctx, claim, episodes, !!pages);
  if (pages) await settleOlderPages(ctx, claim, pages);
  const moves = { redirects: movedTo.length > 0 ? JSON.stringify(movedTo) : null, confirmed_url: confirmedUrl };
  // Before the fetch counts as done, so that an interruption has it repeated.
  await tellAccounts(ctx, claim, moves, episodes.length > 0);
  await ctx.store.write(async (tx) => {
    const now = ctx.now();
    const holds = await underLease(tx, claim, {
      ...(feed && detailsOf(claim, feed)),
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
