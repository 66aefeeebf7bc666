import type { Context } from '../context.ts';
import { UNKNOWN_TOTAL } from '../sync/actions/position.ts';
import { storeActions } from '../sync/actions/writes.ts';
import { writeAccount } from '../sync/delivery/clock.ts';
import { serverReader } from '../sync/delivery/readers.ts';
import { type EpisodeProgress, findEpisode } from './progress.ts';

/** Stores a play that no app made. It starts where it ends, so it is not counted as listening. */
export async function setPosition(
  ctx: Context,
  userId: number,
  { id, feed, url, guid, length }: EpisodeProgress,
  position: number,
  total: number | undefined = length ?? undefined,
): Promise<void> {
  await writeAccount(ctx, userId, async (write) => {
    const winnerAt = (id !== null && (await findEpisode(write.tx, feed, id))?.playedAt) || 0;
    // It has to win even over the play of an app whose clock is ahead.
    const at = Math.max(write.now, winnerAt + 1);
    const episode = { podcast: feed.url, episode: url, guid: guid ?? undefined };
    const play = { ...episode, kind: 'play' as const, at, started: position, position, total };
    await storeActions(write, serverReader(userId), [{ ...play, settled: { at } }]);
  });
}

/** An unknown length is sent as some apps send it, since several apps get no play that lacks a total. */
export function markPlayed(ctx: Context, userId: number, episode: EpisodeProgress, played: boolean): Promise<void> {
  const total = episode.length ?? UNKNOWN_TOTAL;
  return setPosition(ctx, userId, episode, played ? total : 0, total);
}
