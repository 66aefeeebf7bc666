import type { Stream } from '../../../db/tables/sync.ts';
import type { Context } from '../../context.ts';
import { DAY } from '../../formats/time.ts';
import { trustedTime } from '../../runtime/wall-clock.ts';
import { unlessDiskIsFull } from '../../storage/faults.ts';
import type { Db } from '../../storage/store.ts';
import { type Bookmark, findPlace, saveBookmark } from './bookmarks.ts';
import { lastStamp, writeAccount } from './clock.ts';
import type { Reader } from './readers.ts';
import { sendReminders } from './reminders.ts';

const PROBE_DISTANCE = DAY;
/** Half of the ten seconds after which an app that pages takes a cursor for old. */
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

/** The stamp up to which the reader has had others' changes. */
function seenUpTo({ app }: Reader, stream: Stream, since: number, last?: Bookmark): number {
  // A device is owed its list even if it uploaded first.
  const nothing = stream === 'actions' ? since : 0;
  if (!last) return nothing;
  // A read that repeats the last `since` never got its reply.
  if (last.since === since) return last.start;
  // One that goes on from before a read of everything shows that this was another install's.
  return app.userAgent && last.since === 0 && since < last.cursor ? nothing : last.cursor;
}

/**
 * The window for a reader's read, which is remembered for its next one.
 * `missedAny` says whether other readers wrote to the stream from one stamp up to another.
 */
export async function openWindow(
  ctx: Context,
  reader: Reader,
  stream: Stream,
  since: number,
  missedAny: (from: number, to: number) => Promise<boolean>,
): Promise<Window> {
  const { userId, key, app } = reader;
  const { clock, last, remindAt } = await findPlace(ctx.store.db, reader, stream);
  const plain = { start: since, since, cursor: clock + 1 };
  const now = trustedTime(ctx.now());
  if (since > Math.max(now, clock) + PROBE_DISTANCE) return plain;

  const save = async (tx: Db, window: Window): Promise<Window> => {
    await saveBookmark(tx, { user_id: userId, reader: key, stream, ...window });
    return window;
  };
  const skippedUpTo = Math.min(since, plain.cursor);
  const start = Math.min(seenUpTo(reader, stream, since, last), skippedUpTo);
  const missed = async (from: number, to: number): Promise<boolean> => from < to && missedAny(from, to);
  const isDue = stream === 'actions' && remindAt !== null && remindAt <= now;
  const looksPaged = app.pagesUntilNow && stream === 'actions' && clock < now - FRESH_CURSOR;

  // A bookmark that cannot be saved only makes the next read repeat more.
  if (isDue || (await missed(start, skippedUpTo)) || (looksPaged && (await missed(since, plain.cursor)))) {
    // The clock ticks, so that the cursor is fresh, and the next read has another `since` than a retry.
    const ticked = await writeAccount(ctx, userId, async (write) => {
      if (isDue) await sendReminders(write, reader);
      return save(write.tx, { start: Math.min(start, write.stamp), since, cursor: write.stamp + 1 });
    }).catch(unlessDiskIsFull);
    return ticked ?? { ...plain, start };
  }
  // What some apps' uploads mean turns on what their very last read held.
  const isAnotherRead = !!(stream === 'actions' ? app.comparesWithQueue : app.comparedAs) && last?.since !== since;
  if (last?.cursor !== plain.cursor || isAnotherRead) {
    await ctx.store.write((tx) => save(tx, { ...plain, start: skippedUpTo })).catch(unlessDiskIsFull);
  }
  return plain;
}
