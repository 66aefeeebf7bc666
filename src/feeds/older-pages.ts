import type { PodcastTable } from '../../db/tables/directory.ts';
import type { Context } from '../context.ts';
import { Refusal } from '../errors.ts';
import type { ParsedEpisode, ParsedFeed } from '../formats/feed/parser.ts';
import { hashOf } from '../formats/hash.ts';
import { limits } from '../limits.ts';
import { FetchFailure } from '../outbound/fetch-failure.ts';
import { inBatches } from '../storage/batches.ts';
import { findListed } from '../sync/identity/listed.ts';
import { downloadFeed, type DownloadOptions } from './download.ts';
import type { Claim } from './schedule.ts';

// A paged feed's older pages are read once, and their episodes kept.

/** Requests that fail count too. */
const MAX_PAGES = 50;
/** In seconds. The rest waits for another read, so that a slow feed keeps neither its place nor its lease too long. */
const TURN = 20;

export interface OlderPages {
  episodes: ParsedEpisode[];
  /** Whether they are older than those already stored. If not, they appeared since the last read. */
  areBacklog: boolean;
  progress: Pick<PodcastTable, 'next_page'> & { pages_read: number };
}

async function isAnyStored({ store }: Context, claim: Claim, episodes: ParsedEpisode[]): Promise<boolean> {
  const names = episodes.map(({ url, guid }) => ({ podcastIds: [claim.id], url, guid }));
  return (await findListed(store.db, names)).some(Boolean);
}

const mayPass = ({ status = 500 }: FetchFailure): boolean => status >= 500 || status === 429;

/** The pages that have yet to be read, if the feed has pages. */
export async function readOlderPages(
  ctx: Context,
  claim: Claim,
  feed: ParsedFeed,
  options: DownloadOptions,
): Promise<OlderPages | undefined> {
  if (!feed.nextPage) return undefined;
  const areBacklog = claim.pages_read === 0 || claim.next_page !== null;
  // More than a page of episodes may appear between two reads.
  const hasGap = !areBacklog && feed.episodes.length > 0 && !(await isAnyStored(ctx, claim, feed.episodes));
  const isFromTop = claim.pages_read === 0 || hasGap;
  let [url, count] = isFromTop ? [feed.nextPage as string | null, 0] : [claim.next_page, claim.pages_read];
  let [episodes, bytes] = [[] as ParsedEpisode[], 0];
  const onProgress = (size: number): void => {
    bytes += size;
    options.onProgress?.(size);
  };
  const [seen, end] = [new Set([claim.url]), ctx.now() + TURN];
  while (url && ctx.now() < end && bytes < options.maxBytes) {
    seen.add(url);
    count++;
    let next: string | undefined;
    try {
      const { feed: page }: { feed?: ParsedFeed } = await downloadFeed(ctx, { url }, { ...options, onProgress });
      episodes = episodes.concat(page!.episodes);
      const isLast = page!.episodes.length === 0 || (hasGap && (await isAnyStored(ctx, claim, page!.episodes)));
      next = isLast ? undefined : page!.nextPage;
    } catch (error) {
      if (options.signal?.aborted || !(error instanceof FetchFailure || error instanceof Refusal)) throw error;
      if (error instanceof FetchFailure && mayPass(error) && count < MAX_PAGES) break;
    }
    const hasRoom = count < MAX_PAGES && feed.episodes.length + episodes.length < limits.items;
    url = next && hasRoom && !seen.has(next) ? next : null;
  }
  return {
    episodes: episodes.slice(0, limits.items - feed.episodes.length),
    areBacklog,
    progress: { next_page: url, pages_read: count },
  };
}

/** After the episodes are stored: keeps a late backlog from being news, and the whole within the limit of a feed. */
export async function settleOlderPages({ store }: Context, claim: Claim, pages: OlderPages): Promise<void> {
  const late = pages.areBacklog && claim.last_episode_id > 0 ? pages.episodes : [];
  for await (const batch of inBatches(late)) {
    const hashes = batch.map(({ url }) => hashOf(url));
    await store.write((tx) =>
      tx
        .updateTable('podcast_episodes')
        .set({ backlog: 1 })
        .where('podcast_id', '=', claim.id)
        .where('url_hash', 'in', hashes)
        .where('id', '>', claim.last_episode_id)
        .execute(),
    );
  }
  const surplus = await store.db
    .selectFrom('podcast_episodes')
    .select('id')
    .where('podcast_id', '=', claim.id)
    .orderBy('released', 'desc')
    .orderBy('id', 'desc')
    .limit(Number.MAX_SAFE_INTEGER)
    .offset(limits.items)
    .execute();
  for await (const ids of inBatches(surplus.map(({ id }) => id))) {
    await store.write((tx) => tx.deleteFrom('podcast_episodes').where('id', 'in', ids).execute());
  }
}
