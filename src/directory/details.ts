import { sql } from 'kysely';
import { isEnabled } from '../config.ts';
import type { Context } from '../context.ts';
import { hashOf } from '../formats/hash.ts';
import { inBatches } from '../storage/batches.ts';
import type { Db } from '../storage/store.ts';
import type { Feed } from '../sync/identity/feeds.ts';
import { podcastHash } from '../sync/identity/podcast-rows.ts';
import { catchUp } from './catch-up.ts';
import { lastWeek } from './rankings.ts';
import { type HeldBack, heldBack, publicSubscribers } from './visibility.ts';

/** A podcast as one viewer may see it. Of a feed that is neither theirs nor public, it holds only what they gave. */
export interface Podcast {
  url: string;
  /** The URL, if nothing better is known. */
  title: string;
  author: string;
  description: string;
  website: string;
  /** For `logoPath`. */
  logoKey: string | null;
  subscribers: number;
  subscribersLastWeek: number;
  /** 0 if it had no place. */
  positionLastWeek: number;
  /** Set if the viewer may see its details and episodes, and the server has any. */
  podcastId: number | null;
  /** Set if the viewer's account knows the URL. */
  feedId: number | null;
  subscribed: boolean;
  isPublic: boolean;
  /** Why it would be left out of a shared account or list. */
  heldBack?: HeldBack;
}

const EMPTY = sql.lit('');

async function ownFeeds(
  db: Db,
  userId: number,
  hashes: string[],
): Promise<Map<string, Feed & { subscribed: boolean; hash: string }>> {
  const rows = await db
    .selectFrom('feeds as f')
    .select(['f.id', 'f.url', 'f.title', podcastHash.as('hash')])
    .select((eb) =>
      eb
        .selectFrom('subscriptions as s')
        .select('s.subscribed')
        .whereRef('s.feed_id', '=', 'f.id')
        .where('s.subscribed', '=', 1)
        .limit(1)
        .as('subscribed'),
    )
    .where('f.user_id', '=', userId)
    .where('f.url_hash', 'in', hashes)
    .execute();
  return new Map(rows.map((row) => [row.url, { ...row, subscribed: row.subscribed === 1 }]));
}

async function describeBatch(
  ctx: Context,
  viewerId: number | undefined,
  urls: string[],
  listed: boolean,
): Promise<Podcast[]> {
  const { db } = ctx.store;
  const day = await lastWeek(ctx);
  const own = viewerId === undefined ? undefined : await ownFeeds(db, viewerId, urls.map(hashOf));
  const hashes = urls.map((url) => (own?.get(url)?.subscribed ? own.get(url)!.hash : hashOf(url)));
  const rows = await db
    .selectFrom('podcasts as p')
    .leftJoin('catalogue as c', 'c.url_hash', 'p.url_hash')
    .leftJoin('rankings as r', (join) => join.onRef('r.podcast_id', '=', 'p.id').on('r.day', '=', day))
    .select(['p.id', 'p.url', 'p.author', 'p.logo_key', 'p.blocked', 'p.refusal', 'p.fetched_at'])
    .select(({ fn }) => [
      fn.coalesce(fn<string | null>('nullif', ['c.title', EMPTY]), 'p.title').as('title'),
      fn.coalesce(fn<string | null>('nullif', ['c.description', EMPTY]), 'p.description').as('description'),
      fn.coalesce(fn<string | null>('nullif', ['c.link', EMPTY]), 'p.website').as('website'),
    ])
    .select([publicSubscribers(ctx).as('subscribers'), 'c.id as entry', 'r.position', 'r.subscribers as before'])
    .where('p.url_hash', 'in', hashes)
    .execute();
  const byUrl = new Map(rows.map((row) => [row.url, row]));

  return urls.map((url) => {
    const [feed, found] = [own?.get(url), byUrl.get(url)];
    const isPublic = !!found && (found.subscribers > 0 || found.entry !== null);
    // Details of a feed that the viewer merely names would show that somebody else has it.
    const row = isPublic || listed || feed?.subscribed ? found : undefined;
    return {
      url,
      title: row?.title ?? feed?.title ?? url,
      author: row?.author ?? '',
      description: row?.description ?? '',
      website: row?.website ?? '',
      logoKey: (isEnabled(ctx.config, 'feeds') && row?.logo_key) || null,
      subscribers: row?.subscribers ?? 0,
      subscribersLastWeek: (isPublic && row?.before) || 0,
      positionLastWeek: (isPublic && row?.position) || 0,
      podcastId: row?.id ?? null,
      feedId: feed?.id ?? null,
      subscribed: feed?.subscribed ?? false,
      isPublic,
      heldBack: feed && feed.hash !== hashOf(url) ? 'password' : heldBack(ctx, url, row),
    };
  });
}

/**
 * One podcast for each URL, in order, from the directory as it stands.
 * `listed` says that the URLs come from a list, which shows its feeds' details.
 */
export async function describe(
  ctx: Context,
  viewerId: number | undefined,
  urls: string[],
  listed = false,
): Promise<Podcast[]> {
  const podcasts: Podcast[] = [];
  for await (const batch of inBatches(urls, 200)) podcasts.push(...(await describeBatch(ctx, viewerId, batch, listed)));
  return podcasts;
}

/** An account's own feeds, with their details. */
export async function describeFeeds(ctx: Context, userId: number, feeds: { url: string }[]): Promise<Podcast[]> {
  if (feeds.length > 0) await catchUp(ctx, userId);
  return describe(
    ctx,
    userId,
    feeds.map((feed) => feed.url),
  );
}

export const isVisible = (podcast: Podcast): boolean => podcast.isPublic || podcast.subscribed;

/** A podcast that is public or the viewer's own. */
export async function findPodcast(
  ctx: Context,
  viewerId: number | undefined,
  url: string,
): Promise<Podcast | undefined> {
  await catchUp(ctx, viewerId);
  return (await describe(ctx, viewerId, [url])).find(isVisible);
}

export async function findPodcastById(
  ctx: Context,
  viewerId: number | undefined,
  id: number,
): Promise<Podcast | undefined> {
  const row = await ctx.store.db
    .selectFrom('podcasts')
    .select(['url', 'url_hash'])
    .where('id', '=', id)
    .executeTakeFirst();
  // The id of what a password unlocks would show that somebody has one.
  return row && row.url_hash === hashOf(row.url) ? findPodcast(ctx, viewerId, row.url) : undefined;
}
