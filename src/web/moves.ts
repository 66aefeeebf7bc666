import type { Context } from '../context.ts';
import { findMoves, type Move } from '../feeds/moves.ts';
import { type Podcast, withPodcasts } from './titles.ts';

/** More are offered as these are merged. */
const MAX_SHOWN = 50;

/** The merges on offer: of the whole account, or those that one feed is part of. */
export async function describeMoves(
  ctx: Context,
  userId: number,
  feedId?: number,
): Promise<(Move & { podcast: Podcast })[]> {
  const moves = (await findMoves(ctx, userId)).filter(
    ({ feed, toFeed }) => feedId === undefined || feed.id === feedId || toFeed?.id === feedId,
  );
  return withPodcasts(ctx, userId, moves.slice(0, MAX_SHOWN));
}
