import type { Context } from '../context.ts';
import { normalUrl, twinKey } from '../formats/feed-urls.ts';
import { hashOf } from '../formats/hash.ts';
import { inBatches } from '../storage/batches.ts';
import type { Db } from '../storage/store.ts';
import type { Feed } from '../sync/identity/feeds.ts';
import { accountFeeds, type UrlChange } from '../sync/subscriptions/writes.ts';

/** A feed that seems to be another one. It is only ever an offer: `mergeFeeds` is for the user to ask for. */
export interface Move {
  feed: Feed;
  /** The URL that would survive. */
  to: string;
  /** Set if the account subscribes to that one too. */
  toFeed?: Feed;
  /** A permanent redirect, `itunes:new-feed-url`, nearly the same URL, or the same `podcast:guid`. */
  reason: 'redirect' | 'announced' | 'twin' | 'guid';
}

interface Known {
  feed: Feed;
  redirects: string[];
  newUrl?: string;
  guid?: string;
}

const parseRedirects = (json: string | null | undefined): string[] => JSON.parse(json ?? '[]') as string[];

async function knownOf(db: Db, feeds: Feed[]): Promise<Known[]> {
  const known: Known[] = [];
  for await (const batch of inBatches(feeds)) {
    const rows = await db
      .selectFrom('podcasts')
      .select(['url', 'redirects', 'new_url', 'guid'])
      .where(
        'url_hash',
        'in',
        batch.map((feed) => hashOf(feed.url)),
      )
      .execute();
    const byUrl = new Map(rows.map((row) => [row.url, row]));
    for (const feed of batch) {
      const row = byUrl.get(feed.url);
      known.push({
        feed,
        redirects: parseRedirects(row?.redirects),
        newUrl: row?.new_url ?? undefined,
        guid: row?.guid ?? undefined,
      });
    }
  }
  return known;
}

function statedMove({ feed, redirects, newUrl }: Known): Move | undefined {
  const [own, redirected] = [normalUrl(feed.url), redirects.at(-1)];
  if (redirected && redirected !== own) return { feed, to: redirected, reason: 'redirect' };
  // A private feed often names its own address without the credentials or the query, which would lock its user out.
  const bare = (url: string): string => normalUrl(url).replace(/(?<=:\/\/)[^/]*@|\?.*/g, '');
  if (newUrl && ![own, bare(own)].includes(normalUrl(newUrl))) return { feed, to: newUrl, reason: 'announced' };
  return undefined;
}

/** The account's moved and duplicate feeds. Only its own feeds are compared, so this tells nothing of anyone else's. */
export async function findMoves(ctx: Context, userId: number): Promise<Move[]> {
  const known = await knownOf(ctx.store.db, await accountFeeds(ctx.store.db, userId));
  const byUrl = new Map(known.map(({ feed }) => [normalUrl(feed.url), feed]));
  const moves = new Map<Feed, Move>();
  for (const move of known.flatMap((item) => statedMove(item) ?? [])) {
    const toFeed = byUrl.get(normalUrl(move.to));
    moves.set(move.feed, { ...move, to: toFeed?.url ?? move.to, toFeed });
  }
  const isSecure = ({ feed }: Known): number => Number(/^https/i.test(feed.url));
  const keys = { twin: ({ feed }: Known) => twinKey(feed.url), guid: ({ guid }: Known) => guid };
  for (const reason of ['twin', 'guid'] as const) {
    const staying = known.filter((item) => !moves.has(item.feed) && keys[reason](item));
    for (const group of Map.groupBy(staying, keys[reason]).values()) {
      const [{ feed: toFeed }, ...others] = group.sort(
        (a, b) => isSecure(b) - isSecure(a) || b.feed.id - a.feed.id,
      ) as [Known, ...Known[]];
      for (const { feed } of others) moves.set(feed, { feed, to: toFeed.url, toFeed, reason });
    }
  }
  return [...moves.values()];
}

/**
 * An app that followed a feed's move knows it by the new URL only. So its removal of a URL that is not on its list
 * also removes the feed that moved there, which would otherwise come back.
 */
export async function withMovedFeeds(db: Db, deviceId: number, change: UrlChange): Promise<UrlChange> {
  if (change.remove.length === 0) return change;
  const rows = await db
    .selectFrom('subscriptions as s')
    .innerJoin('feeds as f', 'f.id', 's.feed_id')
    .leftJoin('podcasts as p', 'p.url_hash', 'f.url_hash')
    .select(['f.url', 's.subscribed', 's.stamp', 'p.redirects', 'p.new_url'])
    .where('s.device_id', '=', deviceId)
    .execute();
  const list = rows.filter((row) => row.subscribed);
  const candidates = list.filter((row) => row.redirects ?? row.new_url);
  if (candidates.length === 0) return change;
  const held = new Set([...list.map((row) => row.url), ...change.add]);
  const stamps = new Map(rows.map((row) => [row.url, row.stamp]));
  const removedAt = new Map(
    change.remove.filter((url) => !held.has(url)).map((url) => [normalUrl(url), stamps.get(url) ?? 0]),
  );
  // A feed that has already outlived that removal is the copy that the user kept, and this upload is an echo.
  const moved = candidates.filter(({ redirects, new_url, stamp }) =>
    [...parseRedirects(redirects), normalUrl(new_url ?? '')].some((url) => (removedAt.get(url) ?? Infinity) < stamp),
  );
  return { add: change.add, remove: [...change.remove, ...moved.map((row) => row.url)] };
}
