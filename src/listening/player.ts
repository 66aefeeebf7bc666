import type { Context } from '../context.ts';
import { isFinish } from '../sync/actions/position.ts';
import { claimPositions } from '../sync/actions/uploads.ts';
import { storeActions } from '../sync/actions/writes.ts';
import { writeAccount } from '../sync/delivery/clock.ts';
import { serverReader } from '../sync/delivery/readers.ts';
import { type EpisodeProgress, progressIn } from './progress.ts';

/** A stretch that the page's player has played, in seconds. */
export interface Stretch {
  started: number;
  position: number;
  total?: number;
  /** How much of the episode has been heard since the player took it up. */
  heard: number;
  /** How long ago it ended. A browser's clock may be wrong, so it sends no time. */
  age: number;
  /** The version that the player last knew. */
  version: string;
}

export interface Receipt {
  /** The episode's version now, or null if another play stays the winner. */
  version: string | null;
  /** Nothing was stored, since too little was heard to take a finished episode up again. */
  staysFinished?: true;
}

const HEARD_TO_REOPEN = 60;

/** Changes whenever the episode gets another winner. */
export const versionOf = ({ playedAt, position }: EpisodeProgress): string => `${playedAt ?? 0}:${position}`;

/** When to date a stretch, so that it wins over the play that it resumed and never rewinds one that it has not seen. */
function timeOf(stretch: Stretch, winner: EpisodeProgress, now: number): number {
  const heardAt = now - stretch.age;
  if (winner.playedAt === null) return heardAt;
  if (versionOf(winner) === stretch.version) return Math.max(heardAt, winner.playedAt + 1);
  const isBehind = winner.state === 'played' || winner.position > stretch.position;
  return isBehind ? Math.min(heardAt, winner.playedAt - 1) : heardAt;
}

/** Stores a real play, or a seek: a stretch that starts where it ends. */
export async function reportPlay(
  ctx: Context,
  userId: number,
  episode: EpisodeProgress,
  stretch: Stretch,
): Promise<Receipt> {
  await claimPositions(ctx, userId, 1);
  return writeAccount(ctx, userId, async (write) => {
    const current = async (): Promise<EpisodeProgress> => (await progressIn(write.tx, episode.feed, [episode]))[0]!;
    const before = await current();
    const at = timeOf(stretch, before, write.now);
    const { started, position, total = episode.length ?? undefined } = stretch;
    const finishes = isFinish({ position, total: total ?? null, knownTotal: null });
    const isKnown = versionOf(before) === stretch.version;
    if (before.state === 'played' && isKnown && !finishes && stretch.heard < HEARD_TO_REOPEN) {
      return { version: stretch.version, staysFinished: true };
    }
    const name = { podcast: episode.feed.url, episode: episode.url, guid: episode.guid ?? undefined };
    const play = { ...name, kind: 'play' as const, at, started, position, total: total && Math.max(total, position) };
    await storeActions(write, serverReader(userId), [{ ...play, settled: { at } }]);
    const winner = await current();
    return { version: winner.playedAt === at && winner.position === position ? versionOf(winner) : null };
  });
}
