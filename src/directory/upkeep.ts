import { type FeatureName, isEnabled } from '../config.ts';
import type { Context } from '../context.ts';
import { every, type Stop } from '../schedule.ts';
import { breathe, inBatches } from '../storage/batches.ts';
import { type AccountChange, watchAccounts } from './account-watch.ts';
import { followSubscriptions } from './discovery.ts';
import { forgetAllUnwanted } from './podcasts.ts';
import { rememberRanking } from './rankings.ts';
import { followCatalogue, knownSharers, updateShares } from './shares.ts';

/** In passes, which are a second apart: counting them is safe from the wall clock. */
const CATALOGUE_EVERY = 3;
const TIDY_EVERY = 600;
const REVIEW_EVERY = 6 * 3600;

async function follow(ctx: Context, changes: AccountChange[], signal?: AbortSignal): Promise<void> {
  for await (const batch of inBatches(changes, 10)) {
    if (signal?.aborted) return;
    await updateShares(
      ctx,
      batch.map((change) => change.userId),
    );
    for (const change of batch) await followSubscriptions(ctx, change).then(breathe);
  }
  if (changes.some((change) => change.deleted)) await forgetAllUnwanted(ctx, signal);
}

/**
 * Goes through every account, for what changed while the server was down, and for a feed that one instance forgot
 * just as it was subscribed to on another.
 */
export async function reviewAccounts(ctx: Context, signal?: AbortSignal): Promise<void> {
  await watchAccounts(ctx.store.db)((changes) => follow(ctx, changes, signal));
}

export async function tidy(ctx: Context, signal?: AbortSignal): Promise<void> {
  const sharers = await knownSharers(ctx.store.db, Number.MAX_SAFE_INTEGER);
  if (signal?.aborted) return;
  await updateShares(ctx, sharers);
  await followCatalogue(ctx);
  await forgetAllUnwanted(ctx, signal);
  await rememberRanking(ctx);
}

const NEED_UPKEEP: FeatureName[] = ['feeds', 'directory', 'suggestions', 'lists'];

/** Makes the directory's tables follow the accounts'. Of the features that need that, the first that is on runs it. */
export async function startUpkeep(ctx: Context, feature: FeatureName): Promise<Stop> {
  if (feature !== NEED_UPKEEP.find((name) => isEnabled(ctx.config, name))) return () => Promise.resolve();
  const stopping = new AbortController();
  const { signal } = stopping;
  const watch = watchAccounts(ctx.store.db);
  // The past is left to the review, which may take a while and must not hold up a new subscription.
  await watch(() => Promise.resolve());
  let [quickPasses, slowPasses] = [0, 0];
  const stops = [
    every(1, 'directory changes', ctx.log, async () => {
      await watch((changes) => follow(ctx, changes, signal));
      if (quickPasses++ % CATALOGUE_EVERY === 0) await followCatalogue(ctx);
    }),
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
