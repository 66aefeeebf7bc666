import type { PodcastTable } from '../../db/tables/directory.ts';
import type { Context } from '../context.ts';
import { breathe } from '../storage/batches.ts';
import { learnEpisodes, learnReturn } from '../sync/identity/joins.ts';
import { seesPodcast } from '../sync/identity/podcast-rows.ts';
import { tellMove } from './moves.ts';
import type { Claim } from './schedule.ts';

/** Passes what a read has found on to each account that subscribes to the feed. */
export async function tellAccounts(
  ctx: Context,
  claim: Claim,
  moves: Pick<PodcastTable, 'redirects' | 'confirmed_url'>,
  hasEpisodes: boolean,
): Promise<void> {
  if (!hasEpisodes && !moves.redirects && !moves.confirmed_url) return;
  const feeds = await ctx.store.db
    .selectFrom('feeds as f')
    .innerJoin('subscriptions as s', 's.feed_id', 'f.id')
    .select(['f.id', 'f.user_id', 'f.joined_by'])
    .distinct()
    .where(seesPodcast(claim.url_hash))
    .where('s.subscribed', '=', 1)
    .execute();
  for (const { id, user_id, joined_by } of feeds) {
    const hadMoved = joined_by === 'redirect' || joined_by === 'announced';
    if (hadMoved && !moves.redirects && !moves.confirmed_url) await learnReturn(ctx, user_id, id);
    await tellMove(ctx, user_id, { url: claim.url, ...moves });
    if (hasEpisodes) await learnEpisodes(ctx, user_id, id);
    await breathe();
  }
}
