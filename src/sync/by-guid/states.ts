import type { FeedMarkTable } from '../../../db/tables/open-podcast.ts';
import { notFound, Refusal } from '../../errors.ts';
import type { Db } from '../../storage/store.ts';
import type { AccountWrite } from '../delivery/clock.ts';
import type { Reader } from '../delivery/readers.ts';
import { findMainList } from '../devices/groups.ts';
import { findGuidFeeds } from './guids.ts';

/** A feed's entry on the main list, together with its mark and its current guid. */
export interface FeedState {
  id: number;
  url: string;
  guid: string | null;
  subscribed: boolean;
  changedAt: number;
  deletedAt: number | null;
  movedTo: number | null;
  /** The stamp of the last change that the reader did not make itself. */
  newsStamp: number;
}

export async function statesOf(db: Db, { userId, key }: Reader, feedIds: number[]): Promise<Map<number, FeedState>> {
  if (feedIds.length === 0) return new Map();
  const mainList = (await findMainList(db, userId)) ?? 0;
  const rows = await db
    .selectFrom('feeds as f')
    .leftJoin('subscriptions as s', (join) => join.onRef('s.feed_id', '=', 'f.id').on('s.device_id', '=', mainList))
    .leftJoin('feed_guids as g', (join) => join.onRef('g.feed_id', '=', 'f.id').on('g.until_at', 'is', null))
    .leftJoin('feed_marks as m', 'm.feed_id', 'f.id')
    .select(['f.id', 'f.url', 'g.guid', 's.subscribed', 's.changed_at as listed_at', 's.stamp as list_stamp'])
    .select(['m.moved_to', 'm.changed_at', 'm.deleted_at', 'm.stamp', 'm.writer', 'm.others_stamp'])
    .where('f.id', 'in', feedIds)
    .execute();
  return new Map(
    rows.map((row) => {
      // What another API did to the list since overrules the mark: adding a feed again undoes its deletion.
      const overruled = (row.list_stamp ?? 0) > (row.stamp ?? 0);
      const markStamp = row.writer === key ? row.others_stamp : row.stamp;
      const state = {
        id: row.id,
        url: row.url,
        guid: row.guid,
        subscribed: row.subscribed === 1,
        changedAt: (overruled ? row.listed_at : row.changed_at) ?? 0,
        deletedAt: overruled ? null : row.deleted_at,
        movedTo: row.moved_to,
        newsStamp: (overruled ? row.list_stamp : markStamp) ?? 0,
      };
      return [row.id, state];
    }),
  );
}

export async function stateOf(db: Db, reader: Reader, feedId: number): Promise<FeedState> {
  return (await statesOf(db, reader, [feedId])).get(feedId)!;
}

/** The subscription that has this guid, or had it. */
export async function requireState(db: Db, reader: Reader, guid: string): Promise<FeedState> {
  const feedId = (await findGuidFeeds(db, reader.userId, [guid])).get(guid);
  if (!feedId) throw notFound('No subscription of yours has this guid.');
  const state = await stateOf(db, reader, feedId);
  if (state.deletedAt === null) return state;
  throw new Refusal(410, 'gone', 'The subscription has been deleted. Add its feed again to bring it back.');
}

/** Notes that the reader changed these feeds. It comes before the change to the list, which hides who made the last. */
export async function markFeeds(
  { tx, stamp }: AccountWrite,
  reader: Reader,
  states: FeedState[],
  fields: Partial<Pick<FeedMarkTable, 'changed_at' | 'deleted_at' | 'moved_to'>>,
): Promise<void> {
  const marks = states.map((state) => ({
    feed_id: state.id,
    moved_to: null,
    changed_at: state.changedAt,
    deleted_at: null,
    stamp,
    writer: reader.key,
    others_stamp: state.newsStamp,
    ...fields,
  }));
  const feedIds = states.map((state) => state.id);
  await tx.deleteFrom('feed_marks').where('feed_id', 'in', feedIds).execute();
  await tx.insertInto('feed_marks').values(marks).execute();
}
