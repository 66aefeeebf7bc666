import { breathe } from '../storage/batches.ts';
import type { Db } from '../storage/store.ts';

export interface AccountChange {
  userId: number;
  /** Changes with a later stamp are new. */
  after: number;
  deleted: boolean;
}

/** Hands over the accounts that were written to since the last call that ended well; at first, all of them. */
export type AccountWatch = (handle: (changes: AccountChange[]) => Promise<void>) => Promise<void>;

const PAGE = 1_000;

/** Every write moves its account's clock, so the clocks tell where to look without sync knowing of the directory. */
export function watchAccounts(db: Db): AccountWatch {
  let seen = new Map<number, { clock: number; disabled: number }>();
  let seenTotals = '';

  return async (handle) => {
    const totals = await db
      .selectFrom('users')
      .select(({ fn }) => [fn.sum('id').as('ids'), fn.sum('clock').as('clocks'), fn.sum('disabled').as('disabled')])
      .execute()
      .then(JSON.stringify);
    if (totals === seenTotals) return;

    const current: typeof seen = new Map();
    const users = db.selectFrom('users').select(['id', 'clock', 'disabled']).orderBy('id').limit(PAGE);
    for (let lastId: number | undefined = 0; lastId !== undefined; await breathe()) {
      const page: { id: number; clock: number; disabled: number }[] = await users.where('id', '>', lastId).execute();
      const changes: AccountChange[] = [];
      for (const user of page) {
        const before = seen.get(user.id);
        current.set(user.id, user);
        if (before?.clock === user.clock && before.disabled === user.disabled) continue;
        changes.push({ userId: user.id, after: before?.clock ?? 0, deleted: false });
      }
      await handle(changes);
      lastId = page[PAGE - 1]?.id;
    }
    const gone = [...seen.keys()].filter((userId) => !current.has(userId));
    await handle(gone.map((userId) => ({ userId, after: 0, deleted: true })));
    [seen, seenTotals] = [current, totals];
  };
}
