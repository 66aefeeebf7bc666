import type { ExpressionOrFactory, SqlBool } from 'kysely';
import type { Tables } from '../../../db/tables/index.ts';
import type { Db } from '../../storage/store.ts';
import type { Feed } from './feeds.ts';

// What the user has said are different shows, by undoing a join or dismissing an offer.

const idsOf = (spellings: Pick<Feed, 'id'>[]): number[] => spellings.map((spelling) => spelling.id);

export async function keepApart(tx: Db, feed: Pick<Feed, 'id'>, others: Pick<Feed, 'id'>[]): Promise<void> {
  await tx
    .insertInto('feeds_apart')
    .values(idsOf(others).map((id) => ({ feed_id: Math.min(feed.id, id), other_id: Math.max(feed.id, id) })))
    .onConflict((clash) => clash.doNothing())
    .execute();
}

const between =
  (one: Feed[], other: Feed[]): ExpressionOrFactory<Tables, 'feeds_apart', SqlBool> =>
  (eb) =>
    eb.or(
      [
        [one, other],
        [other, one],
      ].map(([low, high]) => eb('feed_id', 'in', idsOf(low!)).and('other_id', 'in', idsOf(high!))),
    );

/** Whether any spelling of one show is kept from any of another. */
export async function areApart(db: Db, one: Feed[], other: Feed[]): Promise<boolean> {
  return !!(await db.selectFrom('feeds_apart').select('feed_id').where(between(one, other)).executeTakeFirst());
}

export async function forgetApart(tx: Db, one: Feed[], other: Feed[]): Promise<void> {
  await tx.deleteFrom('feeds_apart').where(between(one, other)).execute();
}
