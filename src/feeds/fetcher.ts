import type { Context } from '../context.ts';
import { Refusal } from '../errors.ts';
import { FetchFailure } from '../outbound/fetch-failure.ts';
import { every, type Stop } from '../runtime/timers.ts';
import { fetchDueLogos } from './covers/fetcher.ts';
import { downloadFeed } from './download.ts';
import { confirmNewUrl } from './moves.ts';
import { forgetUnwanted } from './podcasts.ts';
import { type Claim, claimDue, nextFetch, underLease } from './schedule.ts';
import { storeDownload, storeFailure } from './store-feed.ts';

const MB = 2 ** 20;

export const feedLimits = {
  timeoutMs: 30_000,
  maxBytes: 50 * MB,
  atOnce: 12,
  perHost: 4,
  /** What the feeds in hand may come to before those above `smallBytes` take turns. It bounds the memory. */
  sharedBytes: 24 * MB,
  smallBytes: 2 * MB,
};

class Postponed extends Error {}
const POSTPONED_SECONDS = 5;

export interface FeedReader {
  /** Starts on the feeds that are due, and takes more as each ends. */
  fill(): Promise<void>;
  /** Resolves once no feed is in hand. */
  idle(): Promise<void>;
}

export function feedReader(ctx: Context, limits: typeof feedLimits = feedLimits, signal?: AbortSignal): FeedReader {
  const running = new Set<Promise<void>>();
  const bytesInHand = new Map<Claim, number>();
  let filling = Promise.resolve();

  /** The largest feed in hand always goes on, so each gets its turn. */
  function noteProgress(claim: Claim, bytes: number): void {
    const sizes = [...bytesInHand.set(claim, bytes).values()];
    const isCrowded = sizes.reduce((sum, size) => sum + size) > limits.sharedBytes;
    if (isCrowded && bytes > limits.smallBytes && bytes < Math.max(...sizes)) throw new Postponed();
  }

  async function refresh(claim: Claim): Promise<void> {
    if (await forgetUnwanted(ctx, [claim.url_hash])) return;
    try {
      const onProgress = (bytes: number): void => noteProgress(claim, bytes);
      const options = { ...limits, signal, onProgress };
      const download = await downloadFeed(ctx, claim, options);
      const confirmedUrl = download.feed
        ? await confirmNewUrl(ctx, claim, download.feed, options)
        : claim.confirmed_url;
      await storeDownload(ctx, claim, download, confirmedUrl);
    } catch (error) {
      if (error instanceof Postponed || signal?.aborted) {
        const next = nextFetch(ctx.now(), signal?.aborted ? 0 : POSTPONED_SECONDS);
        await ctx.store.write((tx) => underLease(tx, claim, next));
      } else if (error instanceof FetchFailure || error instanceof Refusal) {
        ctx.log.debug({ podcast: claim.id, reason: error.message }, 'Could not read a feed');
        await storeFailure(ctx, claim, error.message, error.retryAfter);
      } else {
        await storeFailure(ctx, claim, 'This server failed to read the feed. Its log has the details.');
        throw error;
      }
    } finally {
      bytesInHand.delete(claim);
    }
  }

  async function startDue(): Promise<void> {
    while (running.size < limits.atOnce && !signal?.aborted) {
      const claim = await claimDue(ctx, limits.perHost);
      if (!claim) return;
      const job: Promise<void> = refresh(claim)
        .catch((err: unknown) => ctx.log.error({ err, podcast: claim.id }, 'Reading a feed failed'))
        .then(() => {
          running.delete(job);
          void fill();
        });
      running.add(job);
    }
  }

  function fill(): Promise<void> {
    return (filling = filling
      .then(startDue)
      .catch((err: unknown) => ctx.log.error({ err }, 'Finding due feeds failed')));
  }

  async function idle(): Promise<void> {
    for (await filling; running.size > 0; await filling) await Promise.all(running);
  }

  return { fill, idle };
}

/** Reads feeds and their logos as they fall due. A stop cuts the fetches short and leaves them due. */
export function startFeedReader(ctx: Context): Stop {
  const stopping = new AbortController();
  const reader = feedReader(ctx, feedLimits, stopping.signal);
  const stops = [
    every(1, 'feeds', ctx.log, () => reader.fill()),
    every(1, 'logos', ctx.log, () => fetchDueLogos(ctx, stopping.signal)),
  ];
  return async () => {
    stopping.abort();
    await Promise.all(stops.map((stop) => stop()));
    await reader.idle();
  };
}
