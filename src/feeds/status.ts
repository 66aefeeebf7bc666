import { sql } from 'kysely';
import { isEnabled } from '../config.ts';
import type { Context } from '../context.ts';
import { inBatches } from '../storage/batches.ts';
import { waitingHosts } from './hosts.ts';
import type { PodcastRef } from './podcasts.ts';
import { NO_ROOM } from './room.ts';

export interface FetchStatus {
  state: 'off' | 'waiting' | 'ok' | 'failing';
  /** Why the last attempt failed, in a sentence. */
  failure: string | null;
  checkedAt: number | null;
  /** The last attempt that worked. */
  fetchedAt: number | null;
  nextAt: number | null;
  /** Until when its host has asked to be left alone. */
  pausedUntil: number | null;
  /** Whether its host refuses access, as it does for want of a password. */
  isRefused: boolean;
  /** Whether the failure is a quota's, and no fault of the feed. */
  lacksRoom: boolean;
}

const MIN_SECONDS_BETWEEN_FETCHES = 60;

/** How reading each podcast's feed is going, in order. */
export async function fetchStatuses(ctx: Context, podcasts: PodcastRef[]): Promise<FetchStatus[]> {
  const statuses: FetchStatus[] = [];
  const isOn = isEnabled(ctx.config, 'feeds');
  for await (const batch of inBatches(podcasts)) {
    const rows = await ctx.store.db
      .selectFrom('podcasts')
      .select(['id', 'failure', 'checked_at', 'fetched_at', 'due_at', 'refusal'])
      .select(
        waitingHosts(ctx).select('until_at').where('host', '=', sql.ref<string>('podcasts.host')).as('pausedUntil'),
      )
      .where(
        'id',
        'in',
        batch.map(({ podcastId }) => podcastId ?? 0),
      )
      .execute();
    const byId = new Map(rows.map((row) => [row.id, row]));
    for (const { podcastId } of batch) {
      const row = byId.get(podcastId ?? 0);
      const { failure = null, checked_at = null, fetched_at = null, due_at = 0, pausedUntil = null } = row ?? {};
      const state = !isOn ? 'off' : checked_at === null ? 'waiting' : failure ? 'failing' : 'ok';
      statuses.push({
        state,
        failure,
        checkedAt: checked_at,
        fetchedAt: fetched_at,
        nextAt: (isOn && Math.max(due_at, pausedUntil ?? 0)) || null,
        pausedUntil,
        isRefused: !!row?.refusal,
        lacksRoom: !!failure?.startsWith(NO_ROOM),
      });
    }
  }
  return statuses;
}

/** Has a subscriber's feed read at once, or a minute after its last attempt. A pause that its host asked for holds. */
export async function fetchSoon(
  ctx: Context,
  { podcastId, subscribed }: PodcastRef & { subscribed: boolean },
): Promise<void> {
  if (podcastId === null || !subscribed) return;
  await ctx.store.write((tx) =>
    tx
      .updateTable('podcasts')
      .set((eb) => ({ due_at: eb('checked_at', '+', MIN_SECONDS_BETWEEN_FETCHES).$notNull() }))
      .where('id', '=', podcastId)
      .where('lease', 'is', null)
      .where('checked_at', 'is not', null)
      .execute(),
  );
}
