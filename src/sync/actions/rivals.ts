import { preparedForList } from '../../storage/prepared.ts';
import type { Db } from '../../storage/store.ts';
import type { Episode } from '../identity/names.ts';
import { contends, type Rival } from './ordering.ts';

/** A rival, with the name that it came under. */
export type StoredRival = Rival & { id: number; feed_id: number; url: string };

const selectRivals = preparedForList((db, items: { id: number }[]) =>
  db
    .selectFrom('actions as a')
    .innerJoin('episodes as e', 'e.id', 'a.episode_id')
    .select([
      'a.id',
      'a.kind',
      'a.at',
      'a.sent_at',
      'a.stamp',
      'a.writer',
      'a.device_id',
      'a.position',
      'a.total',
      'e.feed_id',
      'e.url',
    ])
    .where(
      'a.id',
      'in',
      items.map((item) => item.id),
    ),
);

/** Each episode's winner and later `new`, as far as it has them, by the episode's id. */
export async function loadRivals(db: Db, episodes: Episode[]): Promise<Map<number, StoredRival[]>> {
  const idsOf = ({ winner_id, reset_id }: Episode): number[] => [winner_id, reset_id].filter((id) => id !== null);
  const rows = await selectRivals(
    db,
    [...new Set(episodes.flatMap(idsOf))].map((id) => ({ id })),
  );
  const byId = new Map(rows.map((row) => [row.id, row]));
  return new Map(episodes.map((episode) => [episode.id, idsOf(episode).map((id) => byId.get(id)!)]));
}

/** The rivals once one more action has come. */
export function withRival(rivals: Rival[], action: Rival): Rival[] {
  const winner = rivals.find((rival) => rival.kind === 'play');
  const reset = rivals.find((rival) => rival.kind === 'new');
  if (!contends(action) || (winner && action.at < winner.at)) return rivals;
  const isLast = !reset || action.at >= reset.at;
  const next = action.kind === 'new' ? [winner, isLast ? action : reset] : [action, isLast ? undefined : reset];
  return next.filter((rival) => rival !== undefined);
}
