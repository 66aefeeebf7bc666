import type { AccountChange } from '../accounts/watch.ts';
import { isEnabled } from '../config.ts';
import type { Context } from '../context.ts';
import { inBatches } from '../storage/batches.ts';
import { prepared } from '../storage/prepared.ts';
import { podcastHash } from '../sync/identity/podcast-rows.ts';
import { tellMove } from './moves.ts';
import { ensureRows, forgetUnwanted } from './podcasts.ts';

/** An account's new subscriptions that have no podcast yet, and its new removals that still have one. */
const selectMismatches = prepared((db, { userId, after }: AccountChange) =>
  db
    .selectFrom('devices as d')
    .innerJoin('subscriptions as s', 's.device_id', 'd.id')
    .innerJoin('feeds as f', 'f.id', 's.feed_id')
    .leftJoin('podcasts as p', (join) => join.on('p.url_hash', '=', podcastHash))
    .select(['f.url', podcastHash.as('url_hash'), 's.subscribed'])
    .distinct()
    .where('d.user_id', '=', userId)
    .where('s.stamp', '>', after)
    .where((eb) => eb('s.subscribed', '=', eb.case().when('p.id', 'is', null).then(eb.lit(1)).else(eb.lit(0)).end())),
);

/** An account's new subscriptions that are already known to have moved. */
const selectMoved = prepared((db, { userId, after }: AccountChange) =>
  db
    .selectFrom('devices as d')
    .innerJoin('subscriptions as s', 's.device_id', 'd.id')
    .innerJoin('feeds as f', 'f.id', 's.feed_id')
    .innerJoin('podcasts as p', (join) => join.on('p.url_hash', '=', podcastHash))
    .select(['p.url', 'p.redirects', 'p.confirmed_url'])
    .distinct()
    .where('d.user_id', '=', userId)
    .where('s.stamp', '>', after)
    .where('s.subscribed', '=', 1)
    .where((eb) => eb('p.redirects', 'is not', null).or('p.confirmed_url', 'is not', null)),
);

/** Queues the feeds that an account gained, tells it of their moves, and forgets those that it was the last to drop. */
export async function followSubscriptions(ctx: Context, change: AccountChange): Promise<void> {
  const rows = await selectMismatches(ctx.store.db, change);
  const gained = isEnabled(ctx.config, 'feeds') ? rows.filter((row) => row.subscribed) : [];
  const dropped = rows.filter((row) => !row.subscribed).map((row) => row.url_hash);
  for await (const batch of inBatches(gained, 200)) await ctx.store.write((tx) => ensureRows(tx, batch));
  await forgetUnwanted(ctx, dropped);
  if (!isEnabled(ctx.config, 'feeds')) return;
  for (const facts of await selectMoved(ctx.store.db, change)) await tellMove(ctx, change.userId, facts);
}
