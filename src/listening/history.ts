import { type RawBuilder, sql } from 'kysely';
import type { ActionKind } from '../../db/tables/sync.ts';
import type { Context } from '../context.ts';
import { notFound } from '../errors.ts';
import { breathe } from '../storage/batches.ts';
import type { Db } from '../storage/store.ts';
import { isUndone } from '../sync/actions/position.ts';
import { NOBODY } from '../sync/delivery/readers.ts';
import { GUID, LEAD_ID } from '../sync/identity/names.ts';
import { spellingIdsOf } from '../sync/identity/shows.ts';
import type { EpisodeRef } from '../sync/settings.ts';
import { findShows } from './library.ts';
import { markPlayed, setPosition } from './marks.ts';
import { findEpisode, type Progress, progressOf } from './progress.ts';

export interface HistoryFilter {
  feedId?: number;
  deviceId?: number;
}

/** A place in the history, which is ordered by time and then arrival. */
export interface Place {
  at: number;
  id: number;
}

export interface HistoryEntry extends EpisodeRef, Place {
  kind: ActionKind;
  episodeId: number;
  guid: string | null;
  started: number | null;
  /** Only a play with a position has one. */
  progress?: Progress;
  isWinner: boolean;
  /** The device's name, if it is known. */
  device: string | null;
  /** Earmark itself stored it, from a page or an import. */
  byServer: boolean;
}

/** How many actions a filter is tried on before other requests get a turn. */
const STRETCH = 5_000;
const END: Place = { at: Number.MAX_SAFE_INTEGER, id: 0 };

const isBefore = ({ at, id }: Place): RawBuilder<boolean> => sql`(at, id) < (${at}, ${id})`;
const isFrom = ({ at, id }: Place): RawBuilder<boolean> => sql`(at, id) >= (${at}, ${id})`;

async function findIds(db: Db, userId: number, filter: HistoryFilter, start: Place, limit: number): Promise<number[]> {
  const { feedId, deviceId } = filter;
  const ids: number[] = [];
  for (let before: Place | undefined = start; before && ids.length < limit; await breathe()) {
    const isOlder: RawBuilder<boolean> = isBefore(before);
    const older = db
      .selectFrom('actions')
      .select(['at', 'id'])
      .where('user_id', '=', userId)
      .where(isOlder)
      .orderBy('at', 'desc')
      .orderBy('id', 'desc');
    const from: Place | undefined = await older.offset(STRETCH).limit(1).executeTakeFirst();
    const episodes = db
      .selectFrom('episodes')
      .select('id')
      .where('feed_id', 'in', spellingIdsOf(feedId ?? 0));
    const rows = await older
      .$if(from !== undefined, (query) => query.where(isFrom(from!)))
      // The sum keeps the database on the index by time, where a stretch is bounded and needs no sorting.
      .$if(feedId !== undefined, (query) => query.where(sql`episode_id + 0`, 'in', episodes))
      .$if(deviceId !== undefined, (query) => query.where('device_id', '=', deviceId!))
      .limit(limit - ids.length)
      .execute();
    ids.push(...rows.map((row) => row.id));
    before = from;
  }
  return ids;
}

async function loadEntries(db: Db, userId: number, ids: number[]): Promise<HistoryEntry[]> {
  if (ids.length === 0) return [];
  const rows = await db
    .selectFrom('actions as a')
    .innerJoin('episodes as e', 'e.id', 'a.episode_id')
    .innerJoin('episodes as lead', (join) => join.on('lead.id', '=', LEAD_ID))
    .leftJoin('devices as d', 'd.id', 'a.device_id')
    .select([
      'a.id',
      'a.user_id',
      'a.at',
      'a.kind',
      'a.started',
      'a.position',
      'a.total',
      'a.writer',
      'a.device',
      'lead.id as episodeId',
    ])
    .select(['e.url', GUID.as('guid'), 'lead.total as knownTotal', 'lead.winner_id', 'lead.reset_at as resetAt'])
    .select(['e.feed_id', 'd.caption', 'd.name'])
    .where('a.id', 'in', ids)
    .orderBy('a.at', 'desc')
    .orderBy('a.id', 'desc')
    .execute();
  const shows = await findShows(
    db,
    userId,
    rows.map((row) => row.feed_id),
  );
  return rows
    .filter((row) => row.user_id === userId)
    .map(({ id, at, kind, url, guid, episodeId, started, ...row }) => ({
      ...{ id, at, kind, url, guid, episodeId, started },
      feed: shows.get(row.feed_id)!,
      progress: row.position === null ? undefined : progressOf(row),
      isWinner: id === row.winner_id && !isUndone(row),
      device: row.caption || row.name || row.device,
      byServer: row.writer === NOBODY,
    }));
}

/** The newest actions before a place. */
export async function readHistory(
  db: Db,
  userId: number,
  limit: number,
  filter: HistoryFilter = {},
  before: Place = END,
): Promise<HistoryEntry[]> {
  return loadEntries(db, userId, await findIds(db, userId, filter, before, limit));
}

/** Whether the account has more than this many actions since a time. */
export async function hasMoreActions(db: Db, userId: number, since: number, amount: number): Promise<boolean> {
  const later = db.selectFrom('actions').select('id').where('user_id', '=', userId).where('at', '>=', since);
  return (await later.offset(amount).limit(1).executeTakeFirst()) !== undefined;
}

/** Makes an earlier play's position the newest, as a new play. Returns that position, and the write's stamp. */
export async function restorePosition(
  ctx: Context,
  userId: number,
  actionId: number,
): Promise<Progress & { stamp: number }> {
  const { db } = ctx.store;
  const [entry] = await loadEntries(db, userId, [actionId]);
  const episode = entry && (await findEpisode(db, entry.feed, entry.episodeId));
  if (!episode || !entry.progress) throw notFound('There is no such position in your history.');
  const { state, position, length } = entry.progress;
  const stamp = await (state === 'started'
    ? setPosition(ctx, userId, { ...episode, length }, position)
    : markPlayed(ctx, userId, [episode], state === 'played'));
  return { ...entry.progress, stamp };
}
