import type { Logger } from 'pino';
import { inBatches } from './batches.ts';
import type { Db, Store } from './store.ts';

type Write = (tx: Db) => Promise<unknown>;

/** Writes that nobody waits for and that a crash may lose, such as "last seen". They keep quiet polls off the disk. */
export interface DeferredWrites {
  /** Replaces the write that is waiting under the same key. */
  put(key: string, write: Write): void;
  flush(): Promise<void>;
}

export function deferredWrites(store: Store, log: Logger): DeferredWrites {
  const waiting = new Map<string, Write>();
  return {
    put: (key, write) => void waiting.set(key, write),
    async flush() {
      const writes = [...waiting.values()];
      waiting.clear();
      for await (const batch of inBatches(writes, 50)) {
        const results = await Promise.allSettled(batch.map((write) => store.write(write)));
        const failed = results.find((result) => result.status === 'rejected');
        if (failed) log.warn({ err: failed.reason }, 'Could not note when apps were last seen');
      }
    },
  };
}
