import type { RemovalKind } from '../../db/tables/web.ts';
import type { Context } from '../context.ts';
import { notFound } from '../errors.ts';
import type { Db } from '../storage/store.ts';
import type { AccountWrite } from './delivery/clock.ts';

// What a page has deleted is kept aside for a while, so that it can be put back.

const KEPT_SECONDS = 3600;
const KEPT_FOR_AN_ACCOUNT = 10;

export interface RemovalRef {
  userId: number;
  id: number;
}

/** Returns the removal's id. */
export async function keepRemoval({ tx, userId, now }: AccountWrite, kind: RemovalKind, data: object): Promise<number> {
  const { id } = await tx
    .insertInto('removals')
    .values({ user_id: userId, kind, data: JSON.stringify(data), at: now })
    .returning('id')
    .executeTakeFirstOrThrow();
  const newest = tx.selectFrom('removals').select('id').where('user_id', '=', userId).orderBy('id', 'desc');
  await tx
    .deleteFrom('removals')
    .where('user_id', '=', userId)
    .where('id', 'not in', newest.limit(KEPT_FOR_AN_ACCOUNT))
    .execute();
  return id;
}

export async function requireRemoval<T>(db: Db, kind: RemovalKind, { userId, id }: RemovalRef): Promise<T> {
  const row = await db
    .selectFrom('removals')
    .select('data')
    .where('id', '=', id)
    .where('user_id', '=', userId)
    .where('kind', '=', kind)
    .executeTakeFirst();
  if (!row) throw notFound('That has been undone already, or is too long ago.');
  return JSON.parse(row.data) as T;
}

export async function forgetRemoval(tx: Db, id: number): Promise<void> {
  await tx.deleteFrom('removals').where('id', '=', id).execute();
}

export async function pruneRemovals(ctx: Context): Promise<void> {
  const oldest = ctx.now() - KEPT_SECONDS;
  await ctx.store.write((tx) => tx.deleteFrom('removals').where('at', '<', oldest).execute());
}
