import { LRUCache } from 'lru-cache';
import type { Context } from '../context.ts';
import { hashOf } from '../formats/hash.ts';
import { type InTurn, turns } from '../runtime/turns.ts';
import { unlessDiskIsFull } from '../storage/faults.ts';
import { isBcrypt, rehashPassword, verifyPassword } from './passwords.ts';
import { type Identity, identityOf } from './principal.ts';
import {
  countAttempt,
  countFailure,
  forgiveFailures,
  type PasswordCounters,
  passwordCounters,
  refuseIfThrottled,
} from './throttle.ts';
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

/** An address can cause one hash at a time, and so can a name: otherwise a burst would outrun their counts. */
function inTurns<T>(
  inTurn: InTurn<string>,
  { address, account }: PasswordCounters,
  work: () => Promise<T>,
): Promise<T> {
  return inTurn(address.key, () => inTurn(account.key, work));
}

export function passwordCheck(ctx: Context): PasswordCheck {
  // Some apps send the password with every request, right or outdated, so each is remembered with the hash that it met.
  // The key holds the caller's address and agent: otherwise a slowed guesser could try passwords against these caches.
  const proven = new LRUCache<string, string>({ max: 20_000 });
  const refuted = new LRUCache<string, string>({ max: 20_000 });
  const salt = randomToken();
  const inTurn = turns<string>();

  async function verify(attempt: Attempt, user: User | undefined, counters: PasswordCounters): Promise<boolean> {
    const { pair, address, account, retries } = counters;
    await refuseIfThrottled(ctx, attempt.signedIn ? [pair] : [pair, address, account]);
    const right = await verifyPassword(attempt.password, user?.password_hash);
    await (right ? forgiveFailures(ctx, pair) : countFailure(ctx, [pair, address, account, retries]));
    if (right && user && isBcrypt(user.password_hash)) await upgradeHash(ctx, user, attempt.password);
    return right;
  }

  return async (attempt) => {
    const { name, password, address, userAgent, signedIn } = attempt;
    const user = await findUser(ctx.store.db, name);
    const key = hashOf(`${salt}\n${name.toLowerCase()}\n${address}\n${userAgent}\n${password}`);
    const hash = user?.password_hash ?? 'no account';
    if (proven.get(key) !== hash) {
      const counters = passwordCounters(name, signedIn ? `signed in at ${address}` : address, userAgent);
      await inTurns(inTurn, counters, async () => {
        // An earlier turn may have settled it.
        if (refuted.get(key) === hash) {
          await countAttempt(ctx, [counters.retries]).catch(unlessDiskIsFull);
        } else if (proven.get(key) !== hash) {
          const isRight = await verify(attempt, user, counters);
          (isRight ? proven : refuted).set(key, hash);
        }
      });
    }
    return user && proven.get(key) === hash && !user.disabled ? identityOf(user) : undefined;
  };
}
