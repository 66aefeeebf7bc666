import { inBatches } from '../../storage/batches.ts';
import { prepared } from '../../storage/prepared.ts';
import type { Db } from '../../storage/store.ts';
import type { NewAction } from '../actions/input.ts';
import type { Episode } from '../identity/episodes.ts';
import type { AccountWrite } from './clock.ts';
import type { Reader } from './readers.ts';

// Apps drop the actions of feeds that they lack, so one that gains a feed needs its positions again.

/** Feeds whose winners are to go out again, to one reader or to everyone. */
export interface Resend {
  reader: string;
  feedIds: number[];
}

const EVERYONE = '';
const EVERY_EPISODE = 0;
const KEY = ['user_id', 'reader', 'feed_id', 'episode_id'] as const;

async function withWinnersBefore(db: Db, feedIds: number[], cursor: number, orBy?: string): Promise<number[]> {
  const found: number[] = [];
  for await (const batch of inBatches(feedIds, 100)) {
    const feeds = await db
      .selectFrom('feeds as f')
      .select('f.id')
      .where('f.id', 'in', batch)
      .where((eb) =>
        eb.exists(
          eb
            .selectFrom('episodes as e')
            .innerJoin('actions as winner', 'winner.id', 'e.winner_id')
            .select('e.id')
            .whereRef('e.feed_id', '=', 'f.id')
            .where((eb) => {
              const before = eb('winner.stamp', '<', cursor);
              return orBy === undefined ? before : before.or('winner.writer', '=', orBy);
            }),
        ),
      )
      .execute();
    found.push(...feeds.map((feed) => feed.id));
  }
  return found;
}

/** Of the feeds that a reader gains, those whose winners it has already read past, or wrote itself and would skip. */
export async function findResend(db: Db, reader: Reader, gained: number[]): Promise<Resend | undefined> {
  if (gained.length === 0) return undefined;
  const bookmarks = await db
    .selectFrom('bookmarks')
    .select(['reader', 'cursor'])
    .where('user_id', '=', reader.userId)
    .where('reader', 'in', [reader.key, reader.appKey])
    .where('stream', '=', 'actions')
    .execute();
  // An app that keeps no cookie reads actions under its own key, not its device's.
  const bookmark = bookmarks.find((row) => row.reader === reader.key) ?? bookmarks[0];
  if (!bookmark) return undefined;
  const feedIds = await withWinnersBefore(db, gained, bookmark.cursor, bookmark.reader);
  return feedIds.length > 0 ? { reader: bookmark.reader, feedIds } : undefined;
}

export async function saveResend({ tx, userId, stamp }: AccountWrite, { reader, feedIds }: Resend): Promise<void> {
  for await (const batch of inBatches(feedIds)) {
    await tx
      .insertInto('resends')
      .values(batch.map((feedId) => ({ user_id: userId, reader, feed_id: feedId, episode_id: EVERY_EPISODE, stamp })))
      .onConflict((clash) => clash.columns(KEY).doUpdateSet({ stamp }))
      .execute();
  }
}

export async function resendToAll(write: AccountWrite, feedIds: number[]): Promise<void> {
  await saveResend(write, { reader: EVERYONE, feedIds: await withWinnersBefore(write.tx, feedIds, write.stamp) });
}

/** Whether an app that had this action queued may have ignored the episode's winner for it. */
export function mayHideWinner({ app }: Reader, { kind, at }: NewAction, { winner_at }: Episode): boolean {
  if (at === undefined || winner_at === null) return false;
  if (kind === 'play') return !!app.misreadsTimes && at < winner_at;
  return !!app.ranksPlaysBelowQueue && (kind === 'download' || kind === 'delete') && at > winner_at;
}

/** Owes the reader those of the episodes' winners that others wrote and that it has read. */
export async function resendOverlooked(write: AccountWrite, { key, app }: Reader, episodeIds: number[]): Promise<void> {
  if (episodeIds.length === 0) return;
  const { tx, stamp } = write;
  const overlooked = await tx
    .selectFrom('episodes as e')
    .innerJoin('actions as winner', 'winner.id', 'e.winner_id')
    .innerJoin('bookmarks as b', 'b.user_id', 'e.user_id')
    .select(['e.user_id', 'b.reader', 'e.feed_id', 'e.id as episode_id'])
    .where('e.id', 'in', episodeIds)
    .where((eb) => eb.and({ 'b.reader': key, 'b.stream': 'actions' }))
    .where('winner.writer', '!=', key)
    .whereRef('winner.stamp', '<', 'b.cursor')
    // Downloads and deletes follow most plays, and can hide only one of the last read.
    .$if(!app.misreadsTimes, (query) => query.whereRef('winner.stamp', '>=', 'b.start'))
    .execute();
  if (overlooked.length === 0) return;
  await tx
    .insertInto('resends')
    .values(overlooked.map((row) => ({ ...row, stamp })))
    .onConflict((clash) => clash.columns(KEY).doUpdateSet({ stamp }))
    .execute();
}

/** The feeds and episodes whose winners a reader is owed, from one stamp up to another. */
export const owedWinners = prepared((db, args: { userId: number; reader: string; from: number; to: number }) =>
  db
    .selectFrom('resends')
    .select(['feed_id', 'episode_id'])
    .distinct()
    .where('user_id', '=', args.userId)
    .where('reader', 'in', [EVERYONE, args.reader])
    .where('stamp', '>=', args.from)
    .where('stamp', '<', args.to),
);
