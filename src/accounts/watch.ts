import { sql } from 'kysely';
import type { Context } from '../context.ts';
import { trustedTime } from '../runtime/wall-clock.ts';
import { breathe } from '../storage/batches.ts';
import type { Db } from '../storage/store.ts';

export interface AccountChange {
  userId: number;
  /** Changes with a later stamp are new. */
  after: number;
}

/** Hands over the accounts that were written to since the last call that ended well. */
export type AccountWatch = (handle: (changes: AccountChange[]) => Promise<void>) => Promise<void>;

interface Written {
  id: number;
  written_at: number;
  clock: number;
  disabled: number;
}

const PAGE = 1_000;

async function* writtenBetween(db: Db, from: number, to: number): AsyncGenerator<Written[]> {
  const users = db.selectFrom('users').select(['id', 'written_at', 'clock', 'disabled']).where('written_at', '<=', to);
  for (let last: Pick<Written, 'id' | 'written_at'> | undefined = { written_at: from, id: 0 }; last; await breathe()) {
    const page: Written[] = await users
      .where(sql<boolean>`(written_at, id) > (${last.written_at}, ${last.id})`)
      .orderBy('written_at')
      .orderBy('id')
      .limit(PAGE)
      .execute();
    yield page;
    last = page[PAGE - 1];
  }
}

/**
 * Finds changes by `users.written_at`, so sync need not know of the directory, and quiet accounts cost nothing.
 * A write is dated when it begins, so one is missed if it takes more than `overlap` seconds to commit.
 */
export function watchAccounts(ctx: Context, overlap: number): AccountWatch {
  let lastPass = ctx.now();
  let seen = new Map<number, Written>();

  return async (handle) => {
    const now = ctx.now();
    // The wall clock may have jumped either way.
    const [from, to] = [Math.min(lastPass, now) - overlap, Math.max(lastPass, now) + overlap];
    // A stamp is never below the time of its write, unless that time was not trusted.
    const firstStamp = trustedTime(to) && from;
    const current: typeof seen = new Map();
    for await (const page of writtenBetween(ctx.store.db, from, to)) {
      const changes: AccountChange[] = [];
      for (const user of page) {
        const before = seen.get(user.id);
        current.set(user.id, user);
        if (before?.clock === user.clock && before.disabled === user.disabled) continue;
        changes.push({ userId: user.id, after: before?.clock ?? firstStamp - 1 });
      }
      await handle(changes);
    }
    [lastPass, seen] = [now, current];
  };
}
