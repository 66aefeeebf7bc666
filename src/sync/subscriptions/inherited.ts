import type { Db } from '../../storage/store.ts';
import { prepared } from '../../storage/prepared.ts';
import { NOBODY } from '../delivery/readers.ts';
import type { Window } from '../delivery/windows.ts';
import { MAIN_GROUP, MAIN_LIST } from '../devices/groups.ts';
import type { Feed } from '../identity/feeds.ts';
import { loadShows } from '../identity/shows.ts';
import { inBatches } from '../../storage/batches.ts';

const selectEarlierRemovals = prepared((db, args: { deviceId: number; since: number }) =>
  db
    .selectFrom('devices as own')
    .innerJoin('devices as main', 'main.user_id', 'own.user_id')
    .innerJoin('subscriptions as s', 's.device_id', 'main.id')
    .innerJoin('feeds as f', 'f.id', 's.feed_id')
    .select(['f.id', 'f.url', 'f.title'])
    .where('own.id', '=', args.deviceId)
    .where('own.sync_group', '=', MAIN_GROUP)
    .where('own.created_at', '>=', args.since)
    .where('main.name', '=', MAIN_LIST)
    .where('s.stamp', '>=', args.since)
    .where('s.subscribed', '=', 0)
    .where('s.delivery', '!=', 'aside')
    .where('s.writer', '=', NOBODY)
    .orderBy('f.id'),
);

/**
 * An app that moves from another server may ask for changes since a time before its device was made here.
 * It is owed what the main list has lost since then, unless its own list says something of that show.
 */
export async function inheritedRemovals(db: Db, deviceId: number, { since }: Window): Promise<Feed[]> {
  const owed: Feed[] = [];
  for await (const feeds of inBatches(since > 0 ? await selectEarlierRemovals(db, { deviceId, since }) : [], 100)) {
    const shows = await loadShows(
      db,
      feeds.map(({ id }) => id),
    );
    const own = await db
      .selectFrom('subscriptions')
      .select('feed_id')
      .where('device_id', '=', deviceId)
      .where('feed_id', 'in', shows.feedIds)
      .execute();
    const known = new Set(own.map(({ feed_id }) => shows.idOf(feed_id)));
    owed.push(...feeds.filter(({ id }) => !known.has(shows.idOf(id))));
  }
  return owed;
}
