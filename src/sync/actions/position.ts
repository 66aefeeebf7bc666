import type { ActionTable, EpisodeTable } from '../../../db/tables/sync.ts';

/** What some apps send as the total when they do not know it. */
export const UNKNOWN_TOTAL = 1;

/** A play's numbers, and its episode's last known length. */
export interface Play {
  position: number | null;
  total: number | null;
  knownTotal: number | null;
}

/** A play's own total, or the episode's where it has none. */
export function totalOf({ position, total, knownTotal }: Play): number | null {
  return total === null || (total === UNKNOWN_TOTAL && position! > total) ? knownTotal : total;
}

export const lengthOf = (play: Play): number | null =>
  [totalOf(play), play.knownTotal].find((length) => length !== null && length > UNKNOWN_TOTAL) ?? null;

/** Apps count an episode as played a little before its end. */
export function isFinish(play: Play): boolean {
  const [position, length] = [play.position, lengthOf(play)];
  if (!position) return false;
  return position === totalOf(play) || (length !== null && position >= length - Math.min(30, length / 20));
}

/** Whether a later `new` has marked the episode unplayed. It leaves a part-played position alone. */
export const isUndone = (winner: Play & { resetAt: number | null }): boolean =>
  winner.resetAt !== null && isFinish(winner);

type Standing = Pick<EpisodeTable, 'total' | 'winner_id' | 'winner_at' | 'reset_id' | 'reset_at'>;
type Contender = Pick<ActionTable, 'kind' | 'at' | 'position' | 'total'> & { id: number };

/** Brings an episode up to date with one more action. Of two at one time, the later arrival counts. */
export function contend(episode: Standing, { id, kind, at, position, total }: Contender): void {
  const follows = (otherId: number | null, otherAt: number | null): boolean =>
    otherId === null || (at - otherAt! || id - otherId) > 0;
  episode.total = total === UNKNOWN_TOTAL ? (episode.total ?? total) : (total ?? episode.total);
  if (!follows(episode.winner_id, episode.winner_at)) return;
  if (position !== null) [episode.winner_id, episode.winner_at] = [id, at];
  if (!follows(episode.reset_id, episode.reset_at)) return;
  if (position !== null) [episode.reset_id, episode.reset_at] = [null, null];
  else if (kind === 'new') [episode.reset_id, episode.reset_at] = [id, at];
}
