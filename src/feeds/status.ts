import { isEnabled } from '../config.ts';
import type { Context } from '../context.ts';
import { inBatches } from '../storage/batches.ts';
import type { PodcastRef } from './podcasts.ts';

export interface FetchStatus {
  state: 'off' | 'waiting' | 'ok' | 'failing';
  /** Why the last attempt failed, in a sentence. */
  failure: string | null;
  checkedAt: number | null;
  /** The last attempt that worked. */
  fetchedAt: number | null;
  nextAt: number | null;
}

const MIN_SECONDS_BETWEEN_FETCHES = 60;

/** How reading each podcast's feed is going, in order. */
export async function fetchStatuses(ctx: Context, podcasts: PodcastRef[]): Promise<FetchStatus[]> {
  const statuses: FetchStatus[] = [];
  const isOn = isEnabled(ctx.config, 'feeds');
  for await (const batch of inBatches(podcasts)) {
    const rows = await ctx.store.db
      .selectFrom('podcasts')
      .select(['id', 'failure', 'checked_at', 'fetched_at', 'due_at'])
      .where(
        'id',
        'in',
        batch.map(({ podcastId }) => podcastId ?? 0),
      )
      .execute();
    const byId = new Map(rows.map((row) => [row.id, row]));
    for (const { podcastId } of batch) {
      const { failure = null, checked_at = null, fetched_at = null, due_at = 0 } = byId.get(podcastId ?? 0) ?? {};
      const state = !isOn ? 'off' : checked_at === null ? 'waiting' : failure ? 'failing' : 'ok';
      statuses.push({ state, failure, checkedAt: checked_at, fetchedAt: fetched_at, nextAt: (isOn && due_at) || null });
    }
  }
  return statuses;
}

/** Has a subscriber's feed read at once, or a minute after its last attempt. */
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
