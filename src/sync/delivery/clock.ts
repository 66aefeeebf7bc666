import type { Context } from '../../context.ts';
import { notFound, type Refusal } from '../../errors.ts';
import { trustedTime } from '../../runtime/wall-clock.ts';
import { prepared } from '../../storage/prepared.ts';
import type { Db } from '../../storage/store.ts';
import type { Reader } from './readers.ts';

/** A transaction that holds one account's lock. */
export interface AccountWrite {
  tx: Db;
  userId: number;
  /** What the write's changes are stamped with. */
  stamp: number;
  /** The wall-clock time of the write, or the stamp where the wall clock cannot be right. */
  now: number;
  /** The wall clock reads before the account was made, or after 2036. */
  wallClockIsWrong: boolean;
}

export const accountGone = (): Refusal => notFound('The account no longer exists.');

// Stamps are two apart, as some apps send the cursor plus one.
const tick = prepared((db, { userId, now, wallTime }: { userId: number; now: number; wallTime: number }) =>
  db
    .updateTable('users')
    .set((eb) => {
      const next = eb('clock', '+', 2);
      return { clock: eb.case().when(next, '<', now).then(eb.val(now)).else(next).end(), written_at: wallTime };
    })
    .where('id', '=', userId)
    .returning(['clock', 'created_at']),
);

/** Moves the account's clock on. That locks its row, so that its writes commit in the order of their stamps. */
export async function lockAccount(tx: Db, userId: number, wallTime: number): Promise<AccountWrite> {
  const now = trustedTime(wallTime);
  const [account] = await tick(tx, { userId, now, wallTime });
  if (!account) throw accountGone();
  const wallClockIsWrong = now === 0 || now < account.created_at;
  return { tx, userId, stamp: account.clock, now: wallClockIsWrong ? account.clock : now, wallClockIsWrong };
}

/** Takes the same lock without moving the clock: writes that lock an account's rows in different orders deadlock. */
export async function holdAccount(tx: Db, userId: number): Promise<void> {
  await tx
    .updateTable('users')
    .set((eb) => ({ clock: eb.ref('clock') }))
    .where('id', '=', userId)
    .execute();
}

/** `items` is how many things the write holds, where that may be very many. */
export function writeAccount<T>(
  ctx: Context,
  userId: number,
  work: (write: AccountWrite) => Promise<T>,
  items = 0,
): Promise<T> {
  return ctx.store.write(async (tx) => work(await lockAccount(tx, userId, ctx.now())), { userId, large: items > 500 });
}

export async function lastStamp(db: Db, userId: number): Promise<number> {
  const account = await db.selectFrom('users').select('clock').where('id', '=', userId).executeTakeFirst();
  if (!account) throw accountGone();
  return account.clock;
}

const SHARED_OVERLAP = 600;

/** Installs that share a reader get no catch-up of each other's writes, so their next read overlaps instead. */
export function uploadCursor(reader: Reader, stamp: number): number {
  return reader.shared ? Math.max(stamp + 1 - SHARED_OVERLAP, 2) : stamp + 1;
}
