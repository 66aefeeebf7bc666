import type { Db, Store, WriteHints } from './store.ts';

/** How long an account's writes may run before those that others have queued meanwhile go first. */
const SHARE_MS = 50;
const PUT_BACK = Symbol('put back');

/**
 * For a store with one writer. However many writes an account queues, another's waits for one share and one write:
 * the rest go to the back of the queue when their turn comes, before they have done anything.
 */
export function withFairShares(store: Store): Store {
  const accounts = new Map<number, { queued: number; ranFor: number }>();

  async function write<T>(work: (tx: Db) => Promise<T>, hints?: WriteHints): Promise<T> {
    const userId = hints?.userId;
    if (userId === undefined) return store.write(work, hints);
    const account = accounts.get(userId) ?? { queued: 0, ranFor: 0 };
    accounts.set(userId, account);
    account.queued++;
    try {
      for (;;) {
        const allowed = account.ranFor + SHARE_MS;
        const result = await store.write(async (tx) => {
          if (account.ranFor > allowed) return PUT_BACK;
          const start = performance.now();
          try {
            return await work(tx);
          } finally {
            account.ranFor += performance.now() - start;
          }
        }, hints);
        if (result !== PUT_BACK) return result;
      }
    } finally {
      if (--account.queued === 0) accounts.delete(userId);
    }
  }
  return { ...store, write };
}
