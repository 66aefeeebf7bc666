import { sql } from 'kysely';
import type { BookmarkTable, Stream } from '../../../db/tables/sync.ts';
import { prepared } from '../../storage/prepared.ts';
import type { Db } from '../../storage/store.ts';
import { accountGone } from './clock.ts';
import type { Reader } from './readers.ts';

export type Bookmark = Pick<BookmarkTable, 'since' | 'start' | 'cursor'>;

const selectPlace = prepared((db, args: { userId: number; reader: string; stream: Stream }) =>
  db
    .selectFrom('users as u')
    .leftJoin('bookmarks as b', (join) =>
      join.onRef('b.user_id', '=', 'u.id').on('b.reader', '=', args.reader).on('b.stream', '=', args.stream),
    )
    .select(['u.clock', 'b.since', 'b.start', 'b.cursor'])
    .select((eb) =>
      eb
        .selectFrom('reminders as r')
        .select(sql<number | null>`min(r.due_at)`.as('at'))
        .whereRef('r.user_id', '=', 'u.id')
        .whereRef('r.reader', '=', 'b.reader')
        .as('remindAt'),
    )
    .where('u.id', '=', args.userId),
);

/** All that a quiet poll needs, in one query: the account's clock, the reader's last read, and its next reminder. */
export async function findPlace(
  db: Db,
  { userId, key }: Reader,
  stream: Stream,
): Promise<{ clock: number; last?: Bookmark; remindAt: number | null }> {
  const [row] = await selectPlace(db, { userId, reader: key, stream });
  if (!row) throw accountGone();
  return { clock: row.clock, remindAt: row.remindAt, last: row.cursor === null ? undefined : (row as Bookmark) };
}

export const findBookmark = async (db: Db, reader: Reader, stream: Stream): Promise<Bookmark | undefined> =>
  (await findPlace(db, reader, stream)).last;

export const saveBookmark = prepared((db: Db, row: BookmarkTable) => {
  const place = { since: row.since, start: row.start, cursor: row.cursor };
  return db
    .insertInto('bookmarks')
    .values({ user_id: row.user_id, reader: row.reader, stream: row.stream, ...place })
    .onConflict((clash) => clash.columns(['user_id', 'reader', 'stream']).doUpdateSet(place));
});
