import type { Logger } from 'pino';
import type { Config } from './config.ts';
import { type DeferredWrites, deferredWrites } from './storage/deferred.ts';
import { openStore } from './storage/open.ts';
import type { Store } from './storage/store.ts';

/** What the core needs from the outside world. */
export interface Context {
  config: Config;
  store: Store;
  deferred: DeferredWrites;
  log: Logger;
  /** The wall clock, in whole Unix seconds. */
  now: () => number;
}

export const wallClock = (): number => Math.floor(Date.now() / 1000);

export async function openContext(config: Config, log: Logger, now: () => number = wallClock): Promise<Context> {
  const store = await openStore(config, log);
  return { config, store, deferred: deferredWrites(store, log), log, now };
}

export async function closeContext({ deferred, store }: Context): Promise<void> {
  await deferred.flush();
  await store.close();
}
