import type { Context } from '../context.ts';
import { hashOf } from '../formats/hash.ts';
import { slugOf } from '../formats/words.ts';
import { inBatches } from '../storage/batches.ts';
import { accountFeeds } from '../sync/subscriptions/reads.ts';
import { catchUp } from './catch-up.ts';
import { describe, isVisible, type Podcast } from './details.ts';
import { ranking } from './rankings.ts';
import { isPublic } from './visibility.ts';

export interface Tag {
  tag: string;
  title: string;
  /** How many podcasts have it. */
  usage: number;
}

export async function ownUrls(ctx: Context, viewerId: number | undefined): Promise<string[]> {
  return viewerId === undefined ? [] : (await accountFeeds(ctx.store.db, viewerId)).map((feed) => feed.url);
}

/** The tags of those podcasts, with their URLs. */
export async function tagsOf(ctx: Context, urls: string[]): Promise<{ url: string; tag: string; title: string }[]> {
  const tags = [];
  for await (const batch of inBatches(urls, 200)) {
    const query = ctx.store.db.selectFrom('podcasts as p').innerJoin('podcast_tags as t', 't.podcast_id', 'p.id');
    tags.push(
      ...(await query.select(['p.url', 't.tag', 't.title']).where('p.url_hash', 'in', batch.map(hashOf)).execute()),
    );
  }
  return tags;
}

/** The first `limit` of the URLs, each once. The rule is applied again, so that no query's slip can show a feed. */
export async function present(
  ctx: Context,
  viewerId: number | undefined,
  urls: string[],
  limit: number,
): Promise<Podcast[]> {
  return (await describe(ctx, viewerId, [...new Set(urls)].slice(0, limit))).filter(isVisible);
}

/** The most shared podcasts, followed by the viewer's own. */
export async function toplist(ctx: Context, viewerId: number | undefined, limit: number): Promise<Podcast[]> {
  await catchUp(ctx, viewerId);
  const shared = (await ranking(ctx, limit)).map((row) => row.url);
  return present(ctx, viewerId, [...shared, ...(await ownUrls(ctx, viewerId))], limit);
}

/** The same for one tag, given by its title or its slug. */
export async function podcastsTagged(
  ctx: Context,
  viewerId: number | undefined,
  name: string,
  limit: number,
): Promise<Podcast[]> {
  await catchUp(ctx, viewerId);
  const tag = slugOf(name);
  const own = (await tagsOf(ctx, await ownUrls(ctx, viewerId))).filter((row) => row.tag === tag);
  return present(
    ctx,
    viewerId,
    [...(await ranking(ctx, limit, tag)), ...own].map((row) => row.url),
    limit,
  );
}

/** The most used tags, over the public podcasts and the viewer's own. */
export async function topTags(ctx: Context, viewerId: number | undefined, limit: number): Promise<Tag[]> {
  await catchUp(ctx, viewerId);
  const { db } = ctx.store;
  const own = db
    .selectFrom('feeds as f')
    .innerJoin('subscriptions as s', 's.feed_id', 'f.id')
    .innerJoin('podcasts as p', 'p.url_hash', 'f.url_hash')
    .select('p.id')
    .where('f.user_id', '=', viewerId ?? 0)
    .where('s.subscribed', '=', 1);
  return db
    .selectFrom('podcast_tags')
    .select(({ fn }) => [fn.min('title').as('title'), 'tag', fn.countAll<number>().as('usage')])
    .where('podcast_id', 'in', db.selectFrom('podcasts as p').select('p.id').where(isPublic(ctx)).union(own))
    .groupBy('tag')
    .orderBy('usage', 'desc')
    .orderBy('tag')
    .limit(limit)
    .execute();
}
