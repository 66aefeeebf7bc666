import { sql } from 'kysely';
import { prepared } from '../../storage/prepared.ts';
import type { Db } from '../../storage/store.ts';

/** A read of more actions than this takes megabytes until its reply is sent. */
const LONG_FROM = 10_000;

const selectFar = prepared((db, { userId, since }: { userId: number; since: number }) =>
  db
    .selectFrom('actions')
    .select('stamp')
    .where('user_id', '=', userId)
    .where('stamp', '>=', since)
    .orderBy('stamp')
    .limit(sql.lit(1))
    .offset(sql.lit(LONG_FROM)),
);

export const hasLongBacklog = async (db: Db, userId: number, since: number): Promise<boolean> =>
  (await selectFar(db, { userId, since })).length > 0;
