import { LRUCache } from 'lru-cache';
import { DAY } from '../../formats/time.ts';
import type { Quotas } from '../../limits.ts';
import type { DeferredWrites } from '../../storage/deferred.ts';
import type { Store } from '../../storage/store.ts';
import { countHistory, type HistoryCount, measure } from './measures.ts';

/** How much a process lets an account add before it counts again. */
const CREDIT = 2_000;
/** What a full account may still add in a day, in positions. */
export const DAILY_POSITIONS = 2_000;

interface Account {
  count?: HistoryCount;
  credit: number;
  /** The day on which it was last found full, and the size that it may reach on that day. */
  grace?: { day: number; size: number };
}

/** What is left to an account that cannot have all that it asked for. */
export interface Shortage {
  /** Actions name feeds too, so too many of those also end the history's growth. */
  quota: 'history' | 'feeds';
  room: number;
  /** Further room, for positions only. */
  grace: number;
}

/** History is too large to measure for each upload, so an ordinary one only spends credit, and asks the database nothing. */
export interface HistoryMeter {
  size(userId: number): Promise<number>;
  /** Takes room for actions of this weight, or says what is left. */
  take(userId: number, weight: number): Promise<Shortage | undefined>;
}

export function historyMeter(store: Store, deferred: DeferredWrites, quotas: Quotas, now: () => number): HistoryMeter {
  const accounts = new LRUCache<number, Account>({ max: 10_000, memoMethod: () => ({ credit: 0 }) });

  async function size(userId: number): Promise<number> {
    const account = accounts.memo(userId);
    const before = account.count;
    const count = (account.count = await countHistory(store.db, userId, before));
    if (count.size !== (before?.size ?? 0)) {
      deferred.put(`history ${userId}`, (tx) =>
        tx
          .updateTable('users')
          .set({ history_size: count.size, history_stamp: count.stamp })
          .where('id', '=', userId)
          .where('history_stamp', '<', count.stamp)
          .execute(),
      );
    }
    return count.size;
  }

  async function take(userId: number, weight: number): Promise<Shortage | undefined> {
    const account = accounts.memo(userId);
    if (weight <= account.credit) {
      account.credit -= weight;
      return undefined;
    }
    const used = await size(userId);
    const quota = (await measure(store.db, userId, 'feeds')) > quotas.feeds ? 'feeds' : 'history';
    const room = quota === 'feeds' ? 0 : Math.max(quotas.history - used, 0);
    account.credit = Math.min(Math.max(room - weight, 0), CREDIT);
    if (weight <= room) return undefined;
    const day = Math.floor(now() / DAY);
    if (account.grace?.day !== day) account.grace = { day, size: used + room + DAILY_POSITIONS };
    return { quota, room, grace: Math.max(account.grace.size - used - room, 0) };
  }

  return { size, take };
}
