import { sql } from 'kysely';
import type { Context } from '../context.ts';
import { siteKey } from '../formats/feed-urls.ts';
import { hashOf } from '../formats/hash.ts';
import { ownUrls, present, tagsOf } from './browse.ts';
import { catchUp } from './catch-up.ts';
import type { Podcast } from './details.ts';
import { ranking } from './rankings.ts';
import { isHeldBack, isPublic } from './visibility.ts';

/** Bounds on the work: the user's latest feeds, others' shares of them, the closest of those people, and the results. */
const [MAX_FEEDS, MAX_SHARES, MAX_PEERS, MAX_CANDIDATES] = [200, 5_000, 30, 1_000];
/** A person with the same taste says more than a category. */
const PEER_WEIGHT = 3;

type Votes = { url: string; votes: number }[];

/** What the people who share most of these feeds also share. */
function sharedByPeers(ctx: Context, userId: number, urls: string[]): Promise<Votes> {
  const { db } = ctx.store;
  const shown = db
    .selectFrom('shares as s')
    .innerJoin('podcasts as p', 'p.id', 's.podcast_id')
    .where(sql<boolean>`(s.named = 1 or not ${isHeldBack(ctx)})`);
  const overlaps = shown
    .select('s.user_id')
    .where('p.url_hash', 'in', urls.map(hashOf))
    .where('s.user_id', '!=', userId);
  const peers = db
    .selectFrom(overlaps.limit(MAX_SHARES).as('o'))
    .select('o.user_id')
    .groupBy('o.user_id')
    .orderBy((eb) => eb.fn.countAll(), 'desc')
    .limit(MAX_PEERS);
  return shown
    .select((eb) => ['p.url', eb.fn.countAll<number>().as('votes')])
    .where('s.user_id', 'in', peers)
    .groupBy('p.id')
    .orderBy('votes', 'desc')
    .limit(MAX_CANDIDATES)
    .execute();
}

async function inSameCategories(ctx: Context, urls: string[]): Promise<Votes> {
  const tags = [...new Set((await tagsOf(ctx, urls)).map((row) => row.tag))];
  if (tags.length === 0) return [];
  return ctx.store.db
    .selectFrom('podcasts as p')
    .innerJoin('podcast_tags as t', 't.podcast_id', 'p.id')
    .select((eb) => ['p.url', eb.fn.countAll<number>().as('votes')])
    .where(isPublic(ctx))
    .where('t.tag', 'in', tags)
    .groupBy('p.id')
    .orderBy('votes', 'desc')
    .limit(MAX_CANDIDATES)
    .execute();
}

/** Public podcasts that the user lacks: by shared subscriptions and categories, and then by popularity. */
export async function suggestions(ctx: Context, userId: number, limit: number): Promise<Podcast[]> {
  await catchUp(ctx, userId);
  const own = await ownUrls(ctx, userId);
  const latest = own.slice(-MAX_FEEDS);
  const scores = new Map((await ranking(ctx, MAX_CANDIDATES)).map(({ url }) => [url, 0]));
  const add = (votes: Votes, weight: number): void =>
    votes.forEach(({ url, votes }) => scores.set(url, (scores.get(url) ?? 0) + votes * weight));
  if (latest.length > 0) add(await sharedByPeers(ctx, userId, latest), PEER_WEIGHT);
  add(await inSameCategories(ctx, latest), 1);
  const had = new Set(own.map(siteKey));
  const ranked = [...scores].filter(([url]) => !had.has(siteKey(url))).sort(([, a], [, b]) => b - a);
  return present(
    ctx,
    userId,
    ranked.map(([url]) => url),
    limit,
  );
}
