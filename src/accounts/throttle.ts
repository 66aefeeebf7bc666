import ipaddr from 'ipaddr.js';
import type { Context } from '../context.ts';
import { Refusal } from '../errors.ts';
import { hashOf } from '../formats/hash.ts';
import { unlessDiskIsFull } from '../storage/faults.ts';

const LONGEST_WAIT = 300;
const FORGET_AFTER = 3600;

/** A count of failures, and how many of them cost no wait. */
export interface Counter {
  key: string;
  free: number;
}

/** An IPv6 customer holds a whole /64. */
export function networkOf(address: string): string {
  if (!ipaddr.isValid(address)) return address;
  const ip = ipaddr.process(address);
  return ip instanceof ipaddr.IPv6 ? ip.parts.slice(0, 4).join(':') : ip.toString();
}

/** The counters for a password: this account from this address, then the address alone and the account alone. */
export function passwordCounters(name: string, address: string): [Counter, Counter, Counter] {
  const [account, network] = [name.toLowerCase(), networkOf(address)];
  return [
    { key: hashOf(`pair ${network} ${account}`), free: 10 },
    { key: hashOf(`address ${network}`), free: 50 },
    { key: hashOf(`account ${account}`), free: 100 },
  ];
}

/** Refuses while a counter's wait runs. It doubles with each failure past the free ones. */
export async function refuseIfThrottled(ctx: Context, counters: Counter[], what = 'wrong passwords'): Promise<void> {
  const free = new Map(counters.map((counter) => [counter.key, counter.free]));
  const rows = await ctx.store.db
    .selectFrom('login_failures')
    .selectAll()
    .where('key', 'in', [...free.keys()])
    .execute();
  const waits = rows.map(({ key, count, last_at }) => {
    const over = count - free.get(key)!;
    // The distance either way, so that a clock that jumps back locks nobody out.
    return over < 0 ? 0 : Math.min(5 * 2 ** over, LONGEST_WAIT) - Math.abs(ctx.now() - last_at);
  });
  const wait = Math.max(0, ...waits);
  if (wait > 0) throw new Refusal(429, 'too_many_attempts', `Too many ${what}. Try again in ${wait} s.`, wait);
}

export async function countFailure(ctx: Context, counters: Counter[]): Promise<void> {
  const now = ctx.now();
  await ctx.store
    .write((tx) =>
      tx
        .insertInto('login_failures')
        .values(counters.map(({ key }) => ({ key, count: 1, last_at: now })))
        .onConflict((clash) =>
          clash.column('key').doUpdateSet((eb) => ({ count: eb('login_failures.count', '+', 1), last_at: now })),
        )
        .execute(),
    )
    .catch(unlessDiskIsFull);
}

export async function forgiveFailures(ctx: Context, { key }: Counter): Promise<void> {
  if (!(await ctx.store.db.selectFrom('login_failures').select('key').where('key', '=', key).executeTakeFirst()))
    return;
  await ctx.store
    .write((tx) => tx.deleteFrom('login_failures').where('key', '=', key).execute())
    .catch(unlessDiskIsFull);
}

export async function pruneFailures(ctx: Context): Promise<void> {
  await ctx.store.write((tx) =>
    tx
      .deleteFrom('login_failures')
      .where('last_at', '<', ctx.now() - FORGET_AFTER)
      .execute(),
  );
}
