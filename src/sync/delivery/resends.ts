import { sql } from 'kysely';
import type { ResendTable } from '../../../db/tables/sync.ts';
import { breathe, inBatches } from '../../storage/batches.ts';
import { prepared } from '../../storage/prepared.ts';
import type { Db } from '../../storage/store.ts';
import { LEAD_ID } from '../identity/names.ts';
import { spellingIdsOf } from '../identity/shows.ts';
import { findBookmark } from './bookmarks.ts';
import type { AccountWrite } from './clock.ts';
import { keyWithoutDevice, type Reader } from './readers.ts';

// Winners that go out again: a whole show's to a reader that gains it, as apps drop the plays of feeds that they lack,
// or one episode's to a reader that may have missed it.

/** Feeds whose shows' winners are to go out again, to one reader or to everyone. */
export interface Resend {
  reader: string;
  feedIds: number[];
}

export interface Winner {
  episodeId: number;
  winnerId: number;
  winnerAt: number;
}

export const EVERYONE = '';
const EVERY_EPISODE = 0;
const KEY = ['user_id', 'reader', 'feed_id', 'episode_id'] as const;

async function save(
  { tx, userId, stamp }: AccountWrite,
  reader: string,
  owed: Pick<ResendTable, 'feed_id' | 'episode_id'>[],
): Promise<void> {
  for await (const batch of inBatches(owed)) {
    await tx
      .insertInto('resends')
      .values(batch.map((row) => ({ ...row, user_id: userId, reader, stamp })))
      .onConflict((clash) => clash.columns(KEY).doUpdateSet({ stamp }))
      .execute();
  }
}

// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- a query's type is longer than the query
const selectWinners = (db: Db) =>
  db
    .selectFrom('episodes as e')
    .innerJoin('episodes as lead', (join) => join.on('lead.id', '=', LEAD_ID))
    .select(['lead.id as episodeId', 'lead.winner_id as winnerId', 'lead.winner_at as winnerAt'])
    .where('lead.winner_id', 'is not', null)
    .$narrowType<Winner>();

/** Those of the feeds whose shows have a winner. */
async function withWinners(db: Db, feedIds: number[]): Promise<number[]> {
  const found: number[] = [];
  const winners = selectWinners(db).where('e.feed_id', 'in', spellingIdsOf(sql`f.id`));
  for await (const batch of inBatches(feedIds, 100)) {
    const feeds = await db
      .selectFrom('feeds as f')
      .select('f.id')
      .where('f.id', 'in', batch)
      .where((eb) => eb.exists(winners))
      .execute();
    found.push(...feeds.map((feed) => feed.id));
  }
  return found;
}

/** Of the feeds that a reader gains, those that have winners. One that has never read actions will get them all anyway. */
export async function findResend(db: Db, reader: Reader, gained: number[]): Promise<Resend | undefined> {
  if (gained.length === 0) return undefined;
  // An app that keeps no cookie reads actions under its own key, not its device's.
  for (const key of [reader.key, keyWithoutDevice(reader)]) {
    if (!(await findBookmark(db, { ...reader, key }, 'actions'))) continue;
    const feedIds = await withWinners(db, gained);
    return feedIds.length > 0 ? { reader: key, feedIds } : undefined;
  }
  return undefined;
}

export function saveResend(write: AccountWrite, { reader, feedIds }: Resend): Promise<void> {
  return save(
    write,
    reader,
    feedIds.map((feed_id) => ({ feed_id, episode_id: EVERY_EPISODE })),
  );
}

export const resendToAll = (write: AccountWrite, feedIds: number[]): Promise<void> =>
  saveResend(write, { reader: EVERYONE, feedIds });

export function resendEpisodes(
  write: AccountWrite,
  reader: string,
  episodes: { id: number; feed_id: number }[],
): Promise<void> {
  return save(write, reader, [
    ...new Map(episodes.map(({ id, feed_id }) => [id, { feed_id, episode_id: id }])).values(),
  ]);
}

/** The feeds and episodes whose winners a reader is owed, from one stamp up to another. */
export const findResends = prepared((db, args: { userId: number; reader: string; from: number; to: number }) =>
  db
    .selectFrom('resends')
    .select(['feed_id', 'episode_id'])
    .distinct()
    .where('user_id', '=', args.userId)
    .where('reader', 'in', [EVERYONE, args.reader])
    .where('stamp', '>=', args.from)
    .where('stamp', '<', args.to),
);

const selectLastRead = prepared((db, args: { userId: number; reader: string }) =>
  db
    .selectFrom('bookmarks as b')
    .leftJoin('resends as r', (join) =>
      join
        .onRef('r.user_id', '=', 'b.user_id')
        .on('r.reader', 'in', [EVERYONE, args.reader])
        .onRef('r.stamp', '>=', 'b.start'),
    )
    .select(['b.since', 'r.feed_id', 'r.episode_id'])
    .where((eb) => eb.and({ 'b.user_id': args.userId, 'b.reader': args.reader, 'b.stream': 'actions' })),
);

/** Where a reader's last read of actions began, and whose winners have gone out again since. */
export interface LastRead {
  since: number;
  feedIds: Set<number | null>;
  episodeIds: Set<number | null>;
}

export async function findLastRead(db: Db, { userId, key }: Reader): Promise<LastRead | undefined> {
  const rows = await selectLastRead(db, { userId, reader: key });
  const feedIds = new Set(rows.filter((row) => row.episode_id === EVERY_EPISODE).map((row) => row.feed_id));
  return rows[0] && { since: rows[0].since, feedIds, episodeIds: new Set(rows.map((row) => row.episode_id)) };
}

/** The winners that go out again from one stamp up to another. */
export async function* resentWinners(
  db: Db,
  { userId, key }: Reader,
  { start, cursor }: { start: number; cursor: number },
): AsyncGenerator<{ winners: Winner[]; isWholeShow: boolean }> {
  const owed = await findResends(db, { userId, reader: key, from: start, to: cursor });
  for (const { feed_id } of owed.filter((row) => row.episode_id === EVERY_EPISODE)) {
    yield {
      winners: await selectWinners(db).where('e.feed_id', 'in', spellingIdsOf(feed_id)).execute(),
      isWholeShow: true,
    };
    await breathe();
  }
  for await (const ids of inBatches(owed.flatMap((row) => row.episode_id || []))) {
    yield { winners: await selectWinners(db).where('e.id', 'in', ids).execute(), isWholeShow: false };
  }
}
