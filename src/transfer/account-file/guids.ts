import { inBatches } from '../../storage/batches.ts';
import type { Db } from '../../storage/store.ts';
import type { AccountWrite } from '../../sync/delivery/clock.ts';
import { NOBODY } from '../../sync/delivery/readers.ts';
import { findMainList } from '../../sync/devices/groups.ts';
import { ensureFeedIds } from '../../sync/identity/feeds.ts';
import { BATCH_SIZE, type ImportRun } from '../run.ts';
import { type Checked, fileTime, optionalTime, type Written } from './schema.ts';

// What the Open Podcast API knows of a feed beyond the main list: its guids, and whether it was moved or deleted.

export async function* exportGuids(db: Db, userId: number): AsyncGenerator<Written<'guids'>[]> {
  const mainList = (await findMainList(db, userId)) ?? 0;
  const all = await db.selectFrom('feeds').select('id').where('user_id', '=', userId).orderBy('id').execute();
  for await (const batch of inBatches(all, BATCH_SIZE)) {
    const ids = batch.map((feed) => feed.id);
    const feeds = await db
      .selectFrom('feeds as f')
      .leftJoin('feed_marks as m', 'm.feed_id', 'f.id')
      .leftJoin('feeds as moved', 'moved.id', 'm.moved_to')
      .leftJoin('subscriptions as s', (join) => join.onRef('s.feed_id', '=', 'f.id').on('s.device_id', '=', mainList))
      .select(['f.id', 'f.url', 'moved.url as movedTo', 'm.changed_at', 'm.deleted_at', 'm.stamp', 's.stamp as listed'])
      .where('f.id', 'in', ids)
      .orderBy('f.id')
      .execute();
    const rows = await db.selectFrom('feed_guids').selectAll().where('feed_id', 'in', ids).orderBy('id').execute();
    const guids = Map.groupBy(rows, (row) => row.feed_id);
    yield feeds
      .filter((feed) => guids.has(feed.id) || feed.stamp !== null)
      .map((feed) => ({
        podcast: feed.url,
        guids: (guids.get(feed.id) ?? []).map(({ guid, from_at, until_at }) => ({
          guid,
          from: optionalTime(from_at),
          until: optionalTime(until_at),
        })),
        lastChange:
          feed.stamp === null
            ? undefined
            : {
                at: fileTime(feed.changed_at!),
                deletedAt: optionalTime(feed.deleted_at),
                movedTo: feed.movedTo ?? undefined,
                overruled: (feed.listed ?? 0) > feed.stamp || undefined,
              },
      }));
  }
}

async function addGuids(write: AccountWrite, mainList: number, item: Checked['guids']): Promise<void> {
  const { tx, userId, stamp } = write;
  const { podcast, guids, lastChange } = item;
  const ids = await ensureFeedIds(write, [podcast, lastChange?.movedTo ?? podcast]);
  const feed_id = ids.get(podcast)!;
  const here = await tx
    .selectFrom('feeds as f')
    .leftJoin('feed_guids as g', 'g.feed_id', 'f.id')
    .leftJoin('feed_marks as m', 'm.feed_id', 'f.id')
    .leftJoin('subscriptions as s', (join) => join.onRef('s.feed_id', '=', 'f.id').on('s.device_id', '=', mainList))
    .select(['g.guid', 'm.stamp', 's.subscribed'])
    .where('f.id', '=', feed_id)
    .executeTakeFirstOrThrow();
  if (here.guid !== null || here.stamp !== null) return;

  for await (const batch of inBatches(guids)) {
    const owned = { user_id: userId, feed_id, stamp };
    await tx
      .insertInto('feed_guids')
      .values(batch.map(({ guid, from, until }) => ({ ...owned, guid, from_at: from, until_at: until })))
      .onConflict((clash) => clash.columns(['user_id', 'guid']).doNothing())
      .execute();
  }
  if (!lastChange) return;
  const { at, deletedAt, movedTo, overruled } = lastChange;
  // A mark counts only if it is newer than the list's entry, and must not end a subscription that the account has.
  const isEnd = deletedAt !== undefined || movedTo !== undefined;
  const markStamp = overruled || (isEnd && here.subscribed) ? 0 : stamp;
  const mark = { changed_at: at, deleted_at: deletedAt, moved_to: movedTo ? ids.get(movedTo) : null };
  await tx
    .insertInto('feed_marks')
    .values({ feed_id, ...mark, stamp: markStamp, others_stamp: markStamp, writer: NOBODY })
    .execute();
}

/** A feed that already has a guid here keeps it. */
export async function mergeGuids(run: ImportRun, items: Checked['guids'][]): Promise<void> {
  for await (const batch of inBatches(items, 25)) {
    await run.write(async (write) => {
      const mainList = (await findMainList(write.tx, write.userId)) ?? 0;
      for (const item of batch) await addGuids(write, mainList, item);
    });
  }
}
