import type { Selectable, Updateable } from 'kysely';
import type { PodcastTable } from '../../db/tables/directory.ts';
import { randomToken } from '../accounts/tokens.ts';
import type { Context } from '../context.ts';
import type { Db } from '../storage/store.ts';

/** A podcast that this process holds the lease on. */
export type Claim = Pick<
  Selectable<PodcastTable>,
  'id' | 'url' | 'url_hash' | 'etag' | 'last_modified' | 'failures' | 'artwork_url' | 'confirmed_url'
> & { lease: string };

const [MINUTE, HOUR, DAY] = [60, 3_600, 86_400];
/** If its holder dies, another takes over after this long. */
const LEASE = 2 * MINUTE;
/** How far the clocks of instances may differ. A plan made further ahead shows that the clock jumped back. */
const CLOCK_SKEW = 5 * MINUTE;

/** Feeds that have been quiet for a month are read less often. The spread keeps an import's feeds from staying in step. */
export function delayAfterSuccess(now: number, newestEpisode: number): number {
  return Math.round((newestEpisode > now - 30 * DAY ? HOUR : 6 * HOUR) * (0.9 + Math.random() * 0.2));
}

export function delayAfterFailure(failures: number, retryAfter = 0): number {
  return Math.max(Math.min(MINUTE * 4 ** (failures - 1), DAY), Math.min(retryAfter, 7 * DAY));
}

/** Takes the lease on the feed that is most overdue, of those whose host has room. New feeds come first. */
export async function claimDue(ctx: Context, perHost: number): Promise<Claim | undefined> {
  const { db } = ctx.store;
  for (;;) {
    const now = ctx.now();
    const busyHosts = db
      .selectFrom('podcasts')
      .select('host')
      .where('lease', '>', '')
      .where('due_at', '>', now)
      .where('planned_at', '<=', now + CLOCK_SKEW)
      .groupBy('host')
      .having((eb) => eb.fn.countAll(), '>=', perHost);
    const free = db
      .selectFrom('podcasts')
      .select(['id', 'due_at', 'planned_at'])
      .where('host', 'not in', busyHosts)
      .limit(1);
    const due =
      (await free.where('due_at', '=', 0).orderBy('id', 'desc').executeTakeFirst()) ??
      (await free.where('due_at', '<=', now).orderBy('due_at').executeTakeFirst()) ??
      (await free.where('planned_at', '>', now + CLOCK_SKEW).executeTakeFirst());
    if (!due) return undefined;

    const lease = randomToken();
    const claimed = await ctx.store.write((tx) =>
      tx
        .updateTable('podcasts')
        .set({ lease, due_at: now + LEASE, planned_at: now })
        .where((eb) => eb.and(due))
        .returning(['id', 'url', 'url_hash', 'etag', 'last_modified', 'failures', 'artwork_url', 'confirmed_url'])
        .executeTakeFirst(),
    );
    if (claimed) return { ...claimed, lease };
  }
}

/** Changes the podcast if the lease still holds, which also locks its row for the transaction. */
export async function underLease(
  tx: Db,
  { id, lease }: Claim,
  fields: Updateable<PodcastTable> = { lease },
): Promise<boolean> {
  const query = tx.updateTable('podcasts').set(fields).where('id', '=', id).where('lease', '=', lease);
  return (await query.executeTakeFirstOrThrow()).numUpdatedRows > 0;
}

/** The fields that end a lease and plan the next fetch. */
export const nextFetch = (now: number, delay: number): Updateable<PodcastTable> => ({
  lease: null,
  planned_at: now,
  due_at: now + delay,
});
