import type { Db } from '../../storage/store.ts';
import type { AccountWrite } from '../delivery/clock.ts';
import type { Resolved } from '../identity/episodes.ts';
import { isNameOf, leadIdOf } from '../identity/names.ts';
import type { NewAction, StorableAction } from './input.ts';
import { isAhead } from './ordering.ts';
import { isFinish, UNKNOWN_TOTAL } from './position.ts';

/** For an app that uploads what it has read again, under its time or a future one: drops such plays that repeat a stored one. */
export async function withoutEchoes<Item extends Resolved & { action: NewAction }>(
  write: AccountWrite,
  batch: Item[],
): Promise<Item[]> {
  const suspects = batch.filter(
    ({ action, episode }) =>
      action.position !== undefined && (isAhead(write, action) || action.at === episode.winner_at),
  );
  if (suspects.length === 0) return batch;
  const stored = await write.tx
    .selectFrom('episodes as e')
    .innerJoin('actions as a', 'a.episode_id', 'e.id')
    .select(['e.id', 'e.same_as', 'a.position', 'a.total'])
    .distinct()
    .where(isNameOf([...new Set(suspects.map(({ episode }) => episode.id))]))
    .where('a.position', 'in', [...new Set(suspects.map(({ action }) => action.position!))])
    .execute();
  const plays = new Set(stored.map((row) => `${leadIdOf(row)} ${row.position} ${row.total}`));
  const echoes = suspects.filter(({ action, episode }) => {
    if (action.position === 0 && episode.reset_id !== null) return true;
    // A play that had no total of its own went out with the episode's.
    const totals = action.total === episode.total ? [action.total, null, UNKNOWN_TOTAL] : [action.total ?? null];
    return totals.some((total) => plays.has(`${episode.id} ${action.position} ${total}`));
  });
  return batch.filter((item) => !echoes.includes(item));
}

/**
 * For an app that has just read from the beginning, and now uploads its old finishes as new. Each is dated just
 * before the finish that it repeats, so that a later listen, or a later "unplayed", stands.
 */
export async function withOldFinishes<Item extends Resolved & { action: StorableAction }>(
  tx: Db,
  batch: Item[],
): Promise<Item[]> {
  const suspects = batch.filter(
    ({ action: { started, position, total }, episode }) =>
      episode.winner_id !== null && !!total && started === total && position === total,
  );
  if (suspects.length === 0) return batch;
  const plays = await tx
    .selectFrom('episodes as e')
    .innerJoin('actions as a', 'a.episode_id', 'e.id')
    .select(['e.id', 'e.same_as', 'a.at', 'a.position', 'a.total'])
    .where(isNameOf([...new Set(suspects.map(({ episode }) => episode.id))]))
    .orderBy('a.at')
    .execute();
  const byEpisode = Map.groupBy(plays, leadIdOf);
  return batch.map((item) => {
    const { id, total: knownTotal } = item.episode;
    const finish = suspects.includes(item) && byEpisode.get(id)?.findLast((play) => isFinish({ ...play, knownTotal }));
    return finish ? { ...item, action: { ...item.action, settled: { at: finish.at - 1 } } } : item;
  });
}
