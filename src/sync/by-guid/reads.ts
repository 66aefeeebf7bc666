import type { Selectable } from 'kysely';
import type { FeedGuidTable } from '../../../db/tables/open-podcast.ts';
import type { Context } from '../../context.ts';
import { inBatches } from '../../storage/batches.ts';
import type { Db } from '../../storage/store.ts';
import type { Reader } from '../delivery/readers.ts';
import { catchUpStart } from './bookmarks.ts';
import { ensureGuids } from './guids.ts';
import { type FeedState, requireState, statesOf } from './states.ts';

/** A subscription under one of its guids. */
export interface Subscription {
  url: string;
  guid: string;
  /** Its current guid, where that is another. */
  newGuid?: string;
  subscribed: boolean;
  changedAt: number;
  guidChangedAt?: number;
  deletedAt?: number;
}

export interface Listing {
  /** Unix seconds; 0 is everything. */
  since: number;
  page: number;
  perPage: number;
}

type GuidRow = Selectable<FeedGuidTable>;

export function subscriptionOf(state: FeedState, guid: string, guidChangedAt?: number): Subscription {
  const { url, subscribed, changedAt } = state;
  const newGuid = state.guid === guid ? undefined : state.guid!;
  return { url, guid, newGuid, subscribed, changedAt, guidChangedAt, deletedAt: state.deletedAt ?? undefined };
}

const lastGuidChange = (guids: GuidRow[]): number | undefined =>
  guids.reduce((last, row) => Math.max(last, row.until_at ?? 0), 0) || undefined;

export async function readSubscription(ctx: Context, reader: Reader, guid: string): Promise<Subscription> {
  const { db } = ctx.store;
  await ensureGuids(ctx, reader.userId);
  const state = await requireState(db, reader, guid);
  const guids = await db.selectFrom('feed_guids').selectAll().where('feed_id', '=', state.id).execute();
  return subscriptionOf(state, guid, lastGuidChange(guids));
}

/** If a subscription is news to a reader, the guids under which that reader may know it. */
function guidsToSend(state: FeedState, guids: GuidRow[], since: number, start: number): GuidRow[] {
  const missed = state.newsStamp >= start;
  // Times are whole seconds, so a change in the very second of `since` may have come after it.
  if (!missed && Math.max(state.changedAt, lastGuidChange(guids) ?? 0) < since) return [];
  const held = guids.filter(
    ({ from_at, until_at, stamp }) =>
      (from_at ?? since) <= since && (until_at === null || until_at >= since || (missed && stamp >= start)),
  );
  // A former guid's entry names the current one.
  const hasFormer = held.some((row) => row.until_at !== null);
  if (hasFormer) return held.filter((row) => row.until_at !== null || row.from_at === null);
  return guids.filter((row) => row.until_at === null);
}

async function changesSince(db: Db, reader: Reader, since: number, start: number): Promise<Subscription[]> {
  const rows = await db.selectFrom('feed_guids').selectAll().where('user_id', '=', reader.userId).execute();
  const guidsByFeed = Map.groupBy(rows, (row) => row.feed_id);
  const changes: [order: number, Subscription][] = [];
  for await (const feedIds of inBatches([...guidsByFeed.keys()])) {
    for (const state of (await statesOf(db, reader, feedIds)).values()) {
      // One that moved just now comes with the next read.
      if (state.guid === null) continue;
      const guids = guidsByFeed.get(state.id)!;
      const guidChangedAt = lastGuidChange(guids);
      for (const { id, guid } of guidsToSend(state, guids, since, start)) {
        changes.push([id, subscriptionOf(state, guid, guidChangedAt)]);
      }
    }
  }
  // A guid keeps its row through every change, so no entry slips back to a page that was already read.
  return changes.sort(([a], [b]) => a - b).map(([, subscription]) => subscription);
}

/** One page of the main list's subscriptions that changed since a time, dropped and deleted ones included. */
export async function listSubscriptions(
  ctx: Context,
  reader: Reader,
  { since, page, perPage }: Listing,
): Promise<{ total: number; subscriptions: Subscription[] }> {
  const start = await catchUpStart(ctx, reader, since, page);
  await ensureGuids(ctx, reader.userId);
  const changes = await changesSince(ctx.store.db, reader, since, start);
  return { total: changes.length, subscriptions: changes.slice((page - 1) * perPage, page * perPage) };
}

export async function hasDeletion(db: Db, userId: number, id: number): Promise<boolean> {
  const query = db.selectFrom('deletions').select('id').where('user_id', '=', userId).where('id', '=', id);
  return (await query.executeTakeFirst()) !== undefined;
}
