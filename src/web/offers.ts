import type { Context } from '../context.ts';
import { findOffers, type Offer } from '../feeds/offers.ts';
import { type Podcast, withPodcasts } from './titles.ts';

/** More are offered as these are merged. */
const MAX_SHOWN = 50;

/** The merges on offer: of the whole account, or those that one feed is part of. */
export async function describeOffers(
  ctx: Context,
  userId: number,
  feedId?: number,
): Promise<(Offer & { podcast: Podcast })[]> {
  const offers = (await findOffers(ctx.store.db, userId)).filter(
    ({ feed, toFeed }) => feedId === undefined || feed.id === feedId || toFeed?.id === feedId,
  );
  return withPodcasts(ctx, userId, offers.slice(0, MAX_SHOWN));
}
