import type { BookmarkTable, Stream } from '../../../db/tables/sync.ts';
import type { Context } from '../../context.ts';
import { trustedTime } from '../../runtime/wall-clock.ts';
import { unlessDiskIsFull } from '../../storage/faults.ts';
import { prepared } from '../../storage/prepared.ts';
import type { Db } from '../../storage/store.ts';
import { accountGone, lastStamp, writeAccount } from './clock.ts';
import type { Reader } from './readers.ts';

const PROBE_DISTANCE = 86_400;
/** Half of the ten seconds after which Kasts takes a cursor for old. */
const FRESH_CURSOR = 5;

/**
 * The stamps that a read covers: every change from `since` up to `cursor`, and from `start` the changes of other
 * readers, which an app skips when it keeps its upload's cursor or its own clock. A stamp below `cursor` is
 * committed, and later writes get none, so a window is a snapshot however many queries read it.
 */
export interface Window {
  start: number;
  since: number;
  cursor: number;
}

export const isEmpty = (window: Window): boolean => window.start >= window.cursor;

/** Exactly what was asked for. It moves nothing. */
export async function literalWindow(ctx: Context, userId: number, since: number): Promise<Window> {
  return { start: since, since, cursor: (await lastStamp(ctx.store.db, userId)) + 1 };
}

const selectBookmark = prepared((db, args: { userId: number; reader: string; stream: Stream }) =>
  db
    .selectFrom('users as u')
    .leftJoin('bookmarks as b', (join) =>
      join.onRef('b.user_id', '=', 'u.id').on('b.reader', '=', args.reader).on('b.stream', '=', args.stream),
    )
    .select(['u.clock', 'b.since', 'b.start', 'b.cursor'])
    .where('u.id', '=', args.userId),
);

const saveBookmark = prepared((db: Db, row: BookmarkTable) => {
  const place = { since: row.since, start: row.start, cursor: row.cursor };
  return db
    .insertInto('bookmarks')
    .values({ user_id: row.user_id, reader: row.reader, stream: row.stream, ...place })
    .onConflict((clash) => clash.columns(['user_id', 'reader', 'stream']).doUpdateSet(place));
});

/**
 * The window for a reader's read, which is remembered for its next one.
 * `missedAny` says whether other readers wrote to the stream from one stamp up to another.
 */
export async function openWindow(
  ctx: Context,
  { userId, key, app }: Reader,
  stream: Stream,
  since: number,
  missedAny: (from: number, to: number) => Promise<boolean>,
): Promise<Window> {
  const [last] = await selectBookmark(ctx.store.db, { userId, reader: key, stream });
  if (!last) throw accountGone();
  const plain = { start: since, since, cursor: last.clock + 1 };
  const now = trustedTime(ctx.now());
  if (since > Math.max(now, last.clock) + PROBE_DISTANCE) return plain;
  // This may be another install of the app on a visit, which must not use up the device's catch-up.
  if (app.visitsOtherDevices && stream === 'subscriptions' && since === 0 && last.cursor !== null) return plain;

  const save = async (tx: Db, window: Window): Promise<Window> => {
    await saveBookmark(tx, { user_id: userId, reader: key, stream, ...window });
    return window;
  };
  // A read that repeats the last `since` never got its reply. A device is owed its list even if it uploaded first.
  const seenUpTo = (last.since === since ? last.start : last.cursor) ?? (stream === 'actions' ? since : 0);
  const skippedUpTo = Math.min(since, plain.cursor);
  const start = Math.min(seenUpTo, skippedUpTo);
  const missed = async (from: number, to: number): Promise<boolean> => from < to && missedAny(from, to);
  const looksPaged = app.pagesUntilNow && stream === 'actions' && last.clock < now - FRESH_CURSOR;

  // A bookmark that cannot be saved only makes the next read repeat more.
  if ((await missed(start, skippedUpTo)) || (looksPaged && (await missed(since, plain.cursor)))) {
    // The clock ticks, so that the cursor is fresh, and the next read has another `since` than a retry.
    const ticked = await writeAccount(ctx, userId, ({ tx, stamp }) =>
      save(tx, { start, since, cursor: stamp + 1 }),
    ).catch(unlessDiskIsFull);
    return ticked ?? { ...plain, start };
  }
  if (last.cursor !== plain.cursor) {
    await ctx.store.write((tx) => save(tx, { ...plain, start: skippedUpTo })).catch(unlessDiskIsFull);
  }
  return plain;
}
