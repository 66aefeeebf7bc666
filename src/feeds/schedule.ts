import { type RawBuilder, type Selectable, sql, type Updateable } from 'kysely';
import type { PodcastTable } from '../../db/tables/directory.ts';
import { randomToken } from '../accounts/tokens.ts';
import type { Context } from '../context.ts';
import { DAY, HOUR, MINUTE } from '../formats/time.ts';
import type { Db } from '../storage/store.ts';
import { seesPodcast } from '../sync/identity/podcast-rows.ts';
import { CLOCK_SKEW, waitingHosts } from './hosts.ts';

const CLAIMED = [
  'id',
  'url',
  'url_hash',
  'etag',
  'last_modified',
  'body_digest',
  'failures',
  'confirmed_url',
  'last_episode_id',
  'artwork_url',
  'spare_artwork_url',
  'next_page',
  'pages_read',
  'feed_bytes',
  'lacking_bytes',
] as const;

/** A podcast that this process holds the lease on. */
export type Claim = Pick<Selectable<PodcastTable>, (typeof CLAIMED)[number]> & {
  lease: string;
  /** Whose turn it takes. */
  account: number;
};

/** If its holder dies, another takes over after this long. */
const LEASE = 2 * MINUTE;

/** Feeds that have been quiet for a month are read less often. The spread keeps an import's feeds from staying in step. */
export function delayAfterSuccess(now: number, newestEpisode: number): number {
  return Math.round((newestEpisode > now - 30 * DAY ? HOUR : 6 * HOUR) * (0.9 + Math.random() * 0.2));
}

export function delayAfterFailure(failures: number, retryAfter = 0): number {
  return Math.max(Math.min(MINUTE * 4 ** (failures - 1), DAY), retryAfter);
}

/** Feeds that are only listed or catalogued take their turns together, as one account. */
const UNSUBSCRIBED = 0;
const PASSED_OVER = -1;

/** A subscriber of the podcast who is not among `passedOver`. */
function accountOf(passedOver: number[]): RawBuilder<number> {
  const ids = sql.join([PASSED_OVER, ...passedOver]);
  const nobody = sql.lit(passedOver.includes(UNSUBSCRIBED) ? PASSED_OVER : UNSUBSCRIBED);
  return sql`(select coalesce(max(case when f.user_id in (${ids}) then ${sql.lit(PASSED_OVER)} else f.user_id end), ${nobody})
    from feeds f where ${seesPodcast(sql.ref('podcasts.url_hash'))}
    and exists (select 1 from subscriptions s where s.feed_id = f.id and s.subscribed = 1))`;
}

/** Whether no feed is due but one account's. */
export async function isOnlyOneWaiting(ctx: Context, account: number): Promise<boolean> {
  const due = ctx.store.db.selectFrom('podcasts').select('id').where('due_at', '<=', ctx.now());
  return !(await due
    .where(accountOf([account]), '!=', PASSED_OVER)
    .limit(1)
    .executeTakeFirst());
}

/**
 * Takes the lease on the feed that is most overdue, of those whose host has room and that not only the accounts in
 * `passedOver` have. New feeds come first.
 */
export async function claimDue(ctx: Context, perHost: number, passedOver: number[] = []): Promise<Claim | undefined> {
  const { db } = ctx.store;
  const account = accountOf(passedOver);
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
      .select(['id', 'due_at', 'planned_at', account.as('account')])
      .where('host', 'not in', busyHosts)
      .where('host', 'not in', waitingHosts(ctx).select('host'))
      .where(account, '!=', PASSED_OVER)
      .limit(1);
    const due =
      (await free.where('due_at', '=', 0).orderBy('id', 'desc').executeTakeFirst()) ??
      (await free.where('due_at', '>', 0).where('due_at', '<=', now).orderBy('due_at').executeTakeFirst()) ??
      (await free.where('planned_at', '>', now + CLOCK_SKEW).executeTakeFirst());
    if (!due) return undefined;

    const lease = randomToken();
    const claimed = await ctx.store.write((tx) =>
      tx
        .updateTable('podcasts')
        .set({ lease, due_at: now + LEASE, planned_at: now })
        .where((eb) => eb.and({ id: due.id, due_at: due.due_at, planned_at: due.planned_at }))
        .returning(CLAIMED)
        .executeTakeFirst(),
    );
    if (claimed) return { ...claimed, lease, account: due.account };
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
