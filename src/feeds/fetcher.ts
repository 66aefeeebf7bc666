import type { Context } from '../context.ts';
import { Refusal } from '../errors.ts';
import { FetchFailure } from '../outbound/fetch-failure.ts';
import { atMost, every, type Stop } from '../runtime/timers.ts';
import { fetchDueLogos } from './covers/fetcher.ts';
import { childScaler } from './covers/scaler.ts';
import { downloadFeed } from './download.ts';
import { forgetPastWaits, HostWaits } from './hosts.ts';
import { loginOf } from './logins.ts';
import { confirmNewUrl } from './moves.ts';
import { readOlderPages } from './older-pages.ts';
import { forgetUnwanted } from './podcasts.ts';
import { resumeWhatFits } from './room.ts';
import { type Claim, nextFetch, underLease } from './schedule.ts';
import { storeDownload, storeFailure } from './store-feed.ts';
import { takeTurns } from './turns.ts';

const MB = 2 ** 20;

export const feedLimits = {
  timeoutMs: 30_000,
  maxBytes: 50 * MB,
  atOnce: 16,
  perAccount: 12,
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
  const running = new Map<Claim, Promise<void>>();
  const claimNext = takeTurns(ctx, limits);
  const bytesInHand = new Map<Claim, number>();
  let filling = Promise.resolve();

  /** The largest feed in hand always goes on, so each gets its turn. */
  function noteProgress(claim: Claim, more: number): void {
    const bytes = (bytesInHand.get(claim) ?? 0) + more;
    const sizes = [...bytesInHand.set(claim, bytes).values()];
    const isCrowded = sizes.reduce((sum, size) => sum + size) > limits.sharedBytes;
    if (isCrowded && bytes > limits.smallBytes && bytes < Math.max(...sizes)) throw new Postponed();
  }

  async function refresh(claim: Claim): Promise<void> {
    if (await forgetUnwanted(ctx, [claim.url_hash])) return;
    try {
      const onProgress = (bytes: number): void => noteProgress(claim, bytes);
      const options = { ...limits, signal, onProgress, login: await loginOf(ctx.store.db, claim) };
      const download = await downloadFeed(ctx, claim, options);
      const confirmedUrl = download.feed
        ? await confirmNewUrl(ctx, claim, download.feed, options)
        : claim.confirmed_url;
      const pages = download.feed && (await readOlderPages(ctx, claim, download.feed, options));
      await storeDownload(ctx, claim, download, confirmedUrl, pages);
    } catch (error) {
      if (error instanceof Postponed || error instanceof HostWaits || signal?.aborted) {
        const delay = error instanceof HostWaits ? error.retryAfter! : POSTPONED_SECONDS;
        const next = nextFetch(ctx.now(), signal?.aborted ? 0 : delay);
        await ctx.store.write((tx) => underLease(tx, claim, next));
      } else if (error instanceof FetchFailure || error instanceof Refusal) {
        ctx.log.debug({ podcast: claim.id, reason: error.message }, 'Could not read a feed');
        await storeFailure(ctx, claim, error instanceof FetchFailure ? error : { message: error.message });
      } else {
        await storeFailure(ctx, claim, { message: 'This server failed to read the feed. Its log has the details.' });
        throw error;
      }
    } finally {
      bytesInHand.delete(claim);
    }
  }

  async function startDue(): Promise<void> {
    while (running.size < limits.atOnce && !signal?.aborted) {
      const claim = await claimNext([...running.keys()]);
      if (!claim) return;
      const job = refresh(claim)
        .catch((err: unknown) => ctx.log.error({ err, podcast: claim.id }, 'Reading a feed failed'))
        .then(() => {
          running.delete(claim);
          void fill();
        });
      running.set(claim, job);
    }
  }

  function fill(): Promise<void> {
    return (filling = filling
      .then(startDue)
      .catch((err: unknown) => ctx.log.error({ err }, 'Finding due feeds failed')));
  }

  async function idle(): Promise<void> {
    // A feed that ends during one search for due feeds begins another.
    for (let awaited: Promise<void> | undefined; awaited !== filling || running.size > 0;) {
      await Promise.all([(awaited = filling), ...running.values()]);
    }
  }

  return { fill, idle };
}

/** Logos wait this long for a pause in the reading of feeds, so that the memory of the two does not add up. */
const LOGO_WAIT_MS = 60_000;

/** Reads feeds and their logos as they fall due. A stop cuts the fetches short and leaves them due. */
export function startFeedReader(ctx: Context): Stop {
  const stopping = new AbortController();
  const reader = feedReader(ctx, feedLimits, stopping.signal);
  const scale = childScaler(stopping.signal);
  const stops = [
    every(1, 'feeds', ctx.log, () => reader.fill()),
    every(1, 'logos', ctx.log, async () => {
      await atMost(LOGO_WAIT_MS, reader.idle());
      await fetchDueLogos(ctx, scale, stopping.signal);
    }),
    every(15, 'room for feeds', ctx.log, () => resumeWhatFits(ctx)),
    every(3_600, 'host waits', ctx.log, () => forgetPastWaits(ctx)),
  ];
  return async () => {
    stopping.abort();
    await Promise.all(stops.map((stop) => stop()));
    await reader.idle();
  };
}
