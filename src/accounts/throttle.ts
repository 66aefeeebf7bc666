import ipaddr from 'ipaddr.js';
import type { LoginFailureTable } from '../../db/tables/accounts.ts';
import type { Context } from '../context.ts';
import { Refusal } from '../errors.ts';
import { hashOf } from '../formats/hash.ts';
import { unlessDiskIsFull } from '../storage/faults.ts';
import type { Db } from '../storage/store.ts';

const LONGEST_WAIT = 300;
const FORGET_AFTER = 3600;
const WRONG_PASSWORDS = 'wrong passwords';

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

export interface PasswordCounters {
  /** Different passwords for this account from this address. */
  pair: Counter;
  /** The same from the address alone, and for the account alone. */
  address: Counter;
  account: Counter;
  /** All failures of one app there. A wrong password that is sent again is no new guess, and counts only here. */
  retries: Counter;
}

export function passwordCounters(name: string, address: string, userAgent: string): PasswordCounters {
  const [account, network] = [name.toLowerCase(), networkOf(address)];
  return {
    pair: { key: hashOf(`pair ${network} ${account}`), free: 10 },
    address: { key: hashOf(`address ${network}`), free: 50 },
    account: { key: hashOf(`account ${account}`), free: 100 },
    retries: { key: hashOf(`retries ${network} ${account}\n${userAgent}`), free: 10 },
  };
}

/** The wait doubles with each failure past the free ones. */
function refuseWhileWaiting(now: number, rows: LoginFailureTable[], counters: Counter[], what: string): void {
  const free = new Map(counters.map((counter) => [counter.key, counter.free]));
  const waits = rows.map(({ key, count, last_at }) => {
    const over = count - free.get(key)!;
    // The distance either way, so that a clock that jumps back locks nobody out.
    return over < 0 ? 0 : Math.min(5 * 2 ** over, LONGEST_WAIT) - Math.abs(now - last_at);
  });
  const wait = Math.max(0, ...waits);
  if (wait > 0) throw new Refusal(429, 'too_many_attempts', `Too many ${what}. Try again in ${wait} s.`, wait);
}

export async function refuseIfThrottled(ctx: Context, counters: Counter[], what = WRONG_PASSWORDS): Promise<void> {
  const keys = counters.map((counter) => counter.key);
  const rows = await ctx.store.db.selectFrom('login_failures').selectAll().where('key', 'in', keys).execute();
  refuseWhileWaiting(ctx.now(), rows, counters, what);
}

/** Adds one to each counter, or with no time nothing. Either way their rows are locked, and returned. */
function raise(tx: Db, counters: Counter[], now?: number): Promise<LoginFailureTable[]> {
  const count = now === undefined ? 0 : 1;
  return tx
    .insertInto('login_failures')
    .values(counters.map(({ key }) => ({ key, count, last_at: now ?? 0 })))
    .onConflict((clash) =>
      clash.column('key').doUpdateSet((eb) => ({ count: eb('login_failures.count', '+', count), last_at: now })),
    )
    .returningAll()
    .execute();
}

export async function countFailure(ctx: Context, counters: Counter[]): Promise<void> {
  await ctx.store.write((tx) => raise(tx, counters, ctx.now())).catch(unlessDiskIsFull);
}

/** For what counts however it ends: checks and counts in one step, so that a burst cannot outrun the count. */
export async function countAttempt(ctx: Context, counters: Counter[], what = WRONG_PASSWORDS): Promise<void> {
  await refuseIfThrottled(ctx, counters, what);
  await ctx.store.write(async (tx) => {
    const rows = await raise(tx, counters);
    refuseWhileWaiting(ctx.now(), rows, counters, what);
    await raise(tx, counters, ctx.now());
  });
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
