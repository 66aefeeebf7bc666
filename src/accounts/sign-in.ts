import { LRUCache } from 'lru-cache';
import type { Context } from '../context.ts';
import { hashOf } from '../formats/hash.ts';
import { turns } from '../runtime/turns.ts';
import { unlessDiskIsFull } from '../storage/faults.ts';
import { isBcrypt, rehashPassword, verifyPassword } from './passwords.ts';
import { type Identity, identityOf } from './principal.ts';
import { countFailure, forgiveFailures, passwordCounters, refuseIfThrottled } from './throttle.ts';
import { randomToken } from './tokens.ts';
import { findUser, type User } from './users.ts';

export interface Attempt {
  name: string;
  password: string;
  address: string;
  userAgent: string;
  /** The caller also holds a cookie that this account's password made, so it is no stranger guessing. */
  signedIn?: boolean;
}

/** Checks an account's own password. Throws a 429 while guesses are being slowed. */
export type PasswordCheck = (attempt: Attempt) => Promise<Identity | undefined>;

/** The password stays the same, so its cookies do too; a change made meanwhile stands. */
async function upgradeHash(ctx: Context, { id, password_hash }: User, password: string): Promise<void> {
  const upgraded = await rehashPassword(password, password_hash);
  await ctx.store
    .write((tx) =>
      tx
        .updateTable('users')
        .set({ password_hash: upgraded })
        .where('id', '=', id)
        .where('password_hash', '=', password_hash)
        .execute(),
    )
    .catch(unlessDiskIsFull);
}

export function passwordCheck(ctx: Context): PasswordCheck {
  // Some apps send the password with every request, so a right one is remembered with the hash that it matched.
  // The key holds the caller's address and agent: otherwise a slowed guesser could try passwords against this cache.
  const proven = new LRUCache<string, string>({ max: 20_000 });
  const salt = randomToken();
  // One attempt at a time for each name, so that a burst cannot outrun the count of failures.
  const inTurn = turns<string>();

  async function verify({ name, password, address, signedIn }: Attempt, user: User | undefined): Promise<boolean> {
    const counters = passwordCounters(name, signedIn ? `signed in at ${address}` : address);
    await refuseIfThrottled(ctx, signedIn ? counters.slice(0, 1) : counters);
    const right = await verifyPassword(password, user?.password_hash);
    await (right ? forgiveFailures(ctx, counters[0]) : countFailure(ctx, counters));
    if (right && user && isBcrypt(user.password_hash)) await upgradeHash(ctx, user, password);
    return right;
  }

  return async (attempt) => {
    const user = await findUser(ctx.store.db, attempt.name);
    const key = hashOf(`${salt}\n${user?.id}\n${attempt.address}\n${attempt.userAgent}\n${attempt.password}`);
    const isProven = (): boolean => user !== undefined && proven.get(key) === user.password_hash;
    if (!isProven()) {
      await inTurn(attempt.name.toLowerCase(), async () => {
        if (!isProven() && (await verify(attempt, user))) proven.set(key, user?.password_hash);
      });
    }
    return user && isProven() && !user.disabled ? identityOf(user) : undefined;
  };
}
