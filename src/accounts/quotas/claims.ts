import { overLimit, Refusal } from '../../errors.ts';
import { formatCount } from '../../formats/text.ts';
import { type Quota, quotaKinds, type Quotas, unitOf } from '../../limits.ts';
import type { Db, Store } from '../../storage/store.ts';
import { type Bounded, measure } from './measures.ts';

// Whatever makes an account grow claims the room first, under the account's lock. What adds nothing is never refused.

interface Ledger {
  quotas: Quotas;
  /** The most that accounts can be using by now, so that a write with many claims measures once. */
  ceilings: Map<string, number>;
}

/** Of each transaction under way. */
const ledgers = new WeakMap<Db, Ledger>();

/** The store, with transactions that can claim room. */
export function withQuotas(store: Store, quotas: Quotas): Store {
  return {
    ...store,
    write: (work, hints) =>
      store.write((tx) => {
        ledgers.set(tx, { quotas, ceilings: new Map() });
        return work(tx);
      }, hints),
  };
}

const REMEDIES: Partial<Record<Quota, string>> = {
  subscriptions: 'Delete a device that is no longer used',
  devices: 'Delete one that is no longer used',
  settings: 'Remove some',
  listed: 'Shorten or delete a list',
  appPasswords: 'Revoke one that is no longer used',
  podcasts: 'Unsubscribe from some podcasts',
};

/** Names the limit and the way out, as the end of a sentence. */
export function limitOf(quotas: Quotas, quota: Quota): string {
  const { setting, of } = quotaKinds[quota];
  const ask = quota in REMEDIES ? `${REMEDIES[quota]}, or ask` : 'Ask';
  return `holds at most ${formatCount(quotas[quota] / unitOf(quota))} ${of}. ${ask} an admin to raise ${setting}`;
}

export const overQuota = (quotas: Quotas, quota: Quota): Refusal => overLimit(`An account ${limitOf(quotas, quota)}.`);

/** Why an item of an upload is skipped. */
export const noRoomIn = (quotas: Quotas, quota: Quota): string => `an account ${limitOf(quotas, quota)}`;

/** The result of a write that can be done without, or undefined if there is no room for it. */
export async function ifRoom<T>(write: Promise<T>): Promise<T | undefined> {
  try {
    return await write;
  } catch (error) {
    if (error instanceof Refusal && error.code === 'limit_exceeded') return undefined;
    throw error;
  }
}

interface Claimant {
  tx: Db;
  userId: number;
}

/** Whether the account could grow by this much. It takes nothing. */
export async function hasRoom({ tx, userId }: Claimant, quota: Bounded, amount: number): Promise<boolean> {
  if (amount <= 0) return true;
  const { quotas, ceilings } = ledgers.get(tx)!;
  const key = `${userId} ${quota}`;
  const fits = (): boolean => (ceilings.get(key) ?? Infinity) + amount <= quotas[quota];
  if (!fits()) ceilings.set(key, await measure(tx, userId, quota));
  return fits();
}

/** Refuses unless the account could grow by this much. */
async function requireRoom(claimant: Claimant, quota: Bounded, amount: number): Promise<void> {
  if (!(await hasRoom(claimant, quota, amount))) throw overQuota(ledgers.get(claimant.tx)!.quotas, quota);
}

/** Takes room for what is stored next, or refuses. */
export async function claim(claimant: Claimant, quota: Bounded, amount: number): Promise<void> {
  if (amount <= 0) return;
  await requireRoom(claimant, quota, amount);
  const [{ ceilings }, key] = [ledgers.get(claimant.tx)!, `${claimant.userId} ${quota}`];
  ceilings.set(key, (ceilings.get(key) ?? Infinity) + amount);
}
