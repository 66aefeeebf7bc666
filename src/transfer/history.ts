import { sql } from 'kysely';
import type { ActionKind } from '../../db/tables/sync.ts';
import { breathe } from '../storage/batches.ts';
import type { Db } from '../storage/store.ts';
import { GUID, LEAD_ID } from '../sync/identity/names.ts';

/** An action as it is stored, with the names of what it points to. */
export interface HistoryRow {
  id: number;
  stamp: number;
  fingerprint: number;
  kind: ActionKind;
  at: number;
  podcast: string;
  feedId: number;
  episode: string;
  guid: string | null;
  device: string | null;
  /** The device that it came from. */
  via: string | null;
  started: number | null;
  position: number | null;
  total: number | null;
}

const PAGE = 500;

/** The history up to a stamp, a page at a time, in the order of arrival (`stamp`) or of time (`at`). */
export async function* scanHistory(
  db: Db,
  userId: number,
  upTo: number,
  order: 'stamp' | 'at',
): AsyncGenerator<HistoryRow[]> {
  const column = sql.ref(`a.${order}`);
  for (let after = [Number.MIN_SAFE_INTEGER, 0]; ;) {
    const rows = await db
      .selectFrom('actions as a')
      .innerJoin('episodes as e', 'e.id', 'a.episode_id')
      .innerJoin('episodes as lead', (join) => join.on('lead.id', '=', LEAD_ID))
      .innerJoin('feeds as f', 'f.id', 'e.feed_id')
      .leftJoin('devices as d', 'd.id', 'a.device_id')
      .select(['a.id', 'a.stamp', 'a.fingerprint', 'a.kind', 'a.at', 'a.device', 'a.started', 'a.position', 'a.total'])
      .select(['f.url as podcast', 'f.id as feedId', 'e.url as episode', GUID.as('guid'), 'd.name as via'])
      .where('a.user_id', '=', userId)
      .where(sql<boolean>`(${column}, a.id) > (${after[0]}, ${after[1]})`)
      .orderBy(column)
      .orderBy('a.id')
      .limit(PAGE)
      .execute();
    // In SQL, this condition would tempt the planner away from the index that gives the order.
    yield rows.filter((row) => row.stamp <= upTo);
    const last = rows[PAGE - 1];
    if (!last) return;
    after = [last[order], last.id];
    await breathe();
  }
}
