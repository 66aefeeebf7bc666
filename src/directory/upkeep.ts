import { type AccountChange, watchAccounts } from '../accounts/watch.ts';
import { isEnabled } from '../config.ts';
import type { Context } from '../context.ts';
import type { FeatureName } from '../features.ts';
import { followSubscriptions } from '../feeds/follow-subscriptions.ts';
import { forgetAllUnwanted } from '../feeds/podcasts.ts';
import { passOnCharges } from '../feeds/room.ts';
import { every, type Stop } from '../runtime/timers.ts';
import { breathe, inBatches } from '../storage/batches.ts';
import { followCatalogue } from './catch-up.ts';
import { rememberRanking } from './rankings.ts';
import { knownSharers, updateShares } from './subscriber-counts.ts';

/** In passes, which are a second apart: counting them is safe from the wall clock. */
const CATALOGUE_EVERY = 3;
const STRAGGLERS_EVERY = 20;
const TIDY_EVERY = 600;
const REVIEW_EVERY = 6 * 3600;
/** In seconds: how long a write may take and still be found by the next pass, or by the one for stragglers. */
const [USUAL_WRITE, LONGEST_WRITE] = [3, 60];

async function follow(ctx: Context, changes: AccountChange[], signal?: AbortSignal): Promise<void> {
  for await (const batch of inBatches(changes, 10)) {
    if (signal?.aborted) return;
    await updateShares(
      ctx,
      batch.map((change) => change.userId),
    );
    for (const change of batch) await followSubscriptions(ctx, change).then(breathe);
  }
}

/**
 * Goes through every account, for what changed while the server was down or its clock astray, and for a feed that
 * one instance forgot just as it was subscribed to on another.
 */
export async function reviewAccounts(ctx: Context, signal?: AbortSignal): Promise<void> {
  const users = ctx.store.db.selectFrom('users').select('id').orderBy('id').limit(1_000);
  for (let lastId: number | undefined = 0; lastId !== undefined && !signal?.aborted; await breathe()) {
    const page: { id: number }[] = await users.where('id', '>', lastId).execute();
    await follow(
      ctx,
      page.map(({ id }) => ({ userId: id, after: 0 })),
      signal,
    );
    lastId = page.at(-1)?.id;
  }
}

export async function tidy(ctx: Context, signal?: AbortSignal): Promise<void> {
  const sharers = await knownSharers(ctx.store.db, Number.MAX_SAFE_INTEGER);
  if (signal?.aborted) return;
  await updateShares(ctx, sharers);
  await followCatalogue(ctx);
  await forgetAllUnwanted(ctx, signal);
  await passOnCharges(ctx, signal);
  await rememberRanking(ctx);
}

const NEED_UPKEEP: FeatureName[] = ['feeds', 'directory', 'suggestions', 'lists'];

/** Makes the directory's tables follow the accounts'. Of the features that need that, the first that is on runs it. */
export function startUpkeep(ctx: Context, feature: FeatureName): Stop {
  if (feature !== NEED_UPKEEP.find((name) => isEnabled(ctx.config, name))) return () => Promise.resolve();
  const stopping = new AbortController();
  const { signal } = stopping;
  const handle = (changes: AccountChange[]): Promise<void> => follow(ctx, changes, signal);
  // The past is left to the review, which may take a while and must not hold up a new subscription.
  const [watch, watchStragglers] = [watchAccounts(ctx, USUAL_WRITE), watchAccounts(ctx, LONGEST_WRITE)];
  let [quickPasses, slowPasses] = [0, 0];
  const stops = [
    every(1, 'directory changes', ctx.log, async () => {
      await watch(handle);
      if (quickPasses++ % CATALOGUE_EVERY === 0) await followCatalogue(ctx);
    }),
    every(STRAGGLERS_EVERY, 'directory stragglers', ctx.log, () => watchStragglers(handle)),
    every(1, 'directory review', ctx.log, async () => {
      const pass = slowPasses++;
      if (pass % REVIEW_EVERY === 0) await reviewAccounts(ctx, signal);
      if (pass % TIDY_EVERY === 0) await tidy(ctx, signal);
    }),
  ];
  return async () => {
    stopping.abort();
    await Promise.all(stops.map((stop) => stop()));
  };
}
