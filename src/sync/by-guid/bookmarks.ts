import type { Context } from '../../context.ts';
import { DAY } from '../../formats/time.ts';
import { unlessDiskIsFull } from '../../storage/faults.ts';
import { lastStamp } from '../delivery/clock.ts';
import type { Reader } from '../delivery/readers.ts';

/**
 * The stamp from which a read by date also gets others' changes, whatever their times: an app's clock may be ahead of
 * ours, and a write may commit after a read that began later. A read that repeats `since` gets the same ones again.
 */
export async function catchUpStart(
  ctx: Context,
  { userId, key }: Reader,
  since: number,
  page: number,
): Promise<number> {
  const { db } = ctx.store;
  const cursor = (await lastStamp(db, userId)) + 1;
  if (since > Math.max(ctx.now(), cursor) + DAY) return Infinity;

  const last = await db
    .selectFrom('dated_bookmarks')
    .selectAll()
    .where('user_id', '=', userId)
    .where('reader', '=', key)
    .executeTakeFirst();
  const start = !last ? cursor : last.since === since ? last.start : last.cursor;
  // A later page moves nothing, or a change to an earlier one would count as seen.
  if (page > 1 || (last?.start === start && last.cursor === cursor)) return start;

  const place = { since, start, cursor };
  await ctx.store
    .write((tx) =>
      tx
        .insertInto('dated_bookmarks')
        .values({ user_id: userId, reader: key, ...place })
        .onConflict((clash) => clash.columns(['user_id', 'reader']).doUpdateSet(place))
        .execute(),
    )
    .catch(unlessDiskIsFull);
  return start;
}
