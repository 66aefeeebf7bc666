import { type FeatureName, isEnabled } from '../config.ts';
import type { Context } from '../context.ts';
import { every, type Stop } from '../schedule.ts';
import { breathe } from '../storage/batches.ts';
import { type AccountChange, watchAccounts } from './account-watch.ts';
import { followSubscriptions } from './discovery.ts';
import { forgetAllUnwanted } from './podcasts.ts';
import { rememberRanking } from './rankings.ts';
import { followCatalogue, knownSharers, updateShares } from './shares.ts';

/** In passes, which are a second apart: counting them is safe from the wall clock. */
const CATALOGUE_EVERY = 3;
const TIDY_EVERY = 600;
const RECHECK_EVERY = 6 * 3600;

/** Makes the directory's tables follow the accounts'. Each call is one pass, which writes only if something changed. */
export function upkeep(ctx: Context, signal?: AbortSignal): () => Promise<void> {
  let watch = watchAccounts(ctx.store.db);
  let passes = 0;

  async function follow(changes: AccountChange[]): Promise<void> {
    if (signal?.aborted) return;
    await updateShares(
      ctx,
      changes.map((change) => change.userId),
    );
    for (const change of changes) {
      if (signal?.aborted) return;
      await followSubscriptions(ctx, change);
      await breathe();
    }
    if (changes.some((change) => change.deleted)) await forgetAllUnwanted(ctx);
  }

  return async () => {
    // A feed may be forgotten by one instance just as it is subscribed to on another.
    if (passes % RECHECK_EVERY === 0) watch = watchAccounts(ctx.store.db);
    await watch(follow);
    if (passes % CATALOGUE_EVERY === 0) await followCatalogue(ctx);
    if (passes % TIDY_EVERY === 0 && !signal?.aborted) {
      await updateShares(ctx, await knownSharers(ctx.store.db, Number.MAX_SAFE_INTEGER));
      await forgetAllUnwanted(ctx);
      await rememberRanking(ctx);
    }
    passes++;
  };
}

const NEED_UPKEEP: FeatureName[] = ['feeds', 'directory', 'suggestions', 'lists'];

/** Several features need the upkeep. The first of them that is on runs it. */
export function startUpkeep(ctx: Context, feature: FeatureName): Stop {
  if (feature !== NEED_UPKEEP.find((name) => isEnabled(ctx.config, name))) return () => Promise.resolve();
  const stopping = new AbortController();
  const stop = every(1, 'directory upkeep', ctx.log, upkeep(ctx, stopping.signal));
  return () => {
    stopping.abort();
    return stop();
  };
}
