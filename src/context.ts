import type { Logger } from 'pino';
import { withQuotas } from './accounts/quotas/claims.ts';
import { type HistoryMeter, historyMeter } from './accounts/quotas/history.ts';
import type { Config } from './config.ts';
import { type InTurn, turns } from './runtime/turns.ts';
import { type DeferredWrites, deferredWrites } from './storage/deferred.ts';
import { withFairShares } from './storage/fair-shares.ts';
import { openStore } from './storage/open.ts';
import type { Store } from './storage/store.ts';

/** What the core needs from the outside world. */
export interface Context {
  config: Config;
  store: Store;
  deferred: DeferredWrites;
  history: HistoryMeter;
  /** For accounts' costly requests. */
  inTurn: InTurn<string>;
  log: Logger;
  /** The wall clock, in whole Unix seconds. */
  now: () => number;
}

export const wallClock = (): number => Math.floor(Date.now() / 1000);

export async function openContext(config: Config, log: Logger, now: () => number = wallClock): Promise<Context> {
  const opened = await openStore(config, log);
  // On PostgreSQL, accounts write side by side.
  const store = withQuotas(opened.dialect === 'sqlite' ? withFairShares(opened) : opened, config.quotas);
  const deferred = deferredWrites(store, log);
  const history = historyMeter(store, deferred, config.quotas, now);
  return { config, store, deferred, history, inTurn: turns(), log, now };
}

export async function closeContext({ deferred, store }: Context): Promise<void> {
  await deferred.flush();
  await store.close();
}
