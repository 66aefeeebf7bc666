import type { Context } from '../../context.ts';
import { breathe, inBatches } from '../../storage/batches.ts';
import { endAllCookies } from '../users.ts';

/** Of an account's sign-ins and readers. Any program can make these without end, and an old one is not missed. */
export const KEPT = 2_000;
/** Ten apps that sign out every hour stay below this. */
export const MOST_SIGN_OUTS = 100_000;

/** Each table's rows go by `key`, the least recent first. An ended sign-in's row is what keeps its cookie out. */
const TRIMMED = [
  { table: 'browser_sessions', key: 'hash', recency: 'last_used_at' },
  { table: 'api_sessions', key: 'id', recency: 'last_used_at' },
  { table: 'bookmarks', key: 'reader', recency: 'cursor' },
  { table: 'dated_bookmarks', key: 'reader', recency: 'cursor' },
] as const;

async function keepNewest({ store }: Context): Promise<void> {
  for (const { table, key, recency } of TRIMMED) {
    const rows = store.db.selectFrom(table).$if(table === 'api_sessions', (query) => query.where('ended', '=', 0));
    const crowded = rows
      .select('user_id')
      .groupBy('user_id')
      .having((eb) => eb.fn.countAll(), '>', KEPT);
    for (const { user_id } of await crowded.execute()) {
      const all = await rows
        .select((eb) => eb.ref(key).as('key'))
        .where('user_id', '=', user_id)
        .groupBy(key)
        .orderBy((eb) => eb.fn.max(recency), 'desc')
        .execute();
      for await (const keys of inBatches(all.slice(KEPT).map((row) => row.key))) {
        await store.write((tx) =>
          tx
            .deleteFrom(table)
            .where('user_id', '=', user_id)
            .where(key, 'in', keys)
            .$if(table === 'api_sessions', (query) => query.where('ended', '=', 0))
            .execute(),
        );
      }
    }
  }
}

/** Forgetting a sign-out would let its cookie back in, so all of the account's cookies are ended first. */
async function dropSignOuts({ store, now }: Context): Promise<void> {
  const crowded = store.db
    .selectFrom('api_sessions')
    .select('user_id')
    .where('ended', '=', 1)
    .groupBy('user_id')
    .having((eb) => eb.fn.countAll(), '>', MOST_SIGN_OUTS);
  for (const { user_id } of await crowded.execute()) {
    const endedAt = now();
    await store.write((tx) => endAllCookies(tx, user_id));
    for (let deleted = 1n; deleted > 0n; await breathe()) {
      deleted = await store.write(async (tx) => {
        const own = tx.selectFrom('api_sessions').select('id').where('user_id', '=', user_id);
        const batch = own.where('created_at', '<', endedAt).limit(1_000);
        return (await tx.deleteFrom('api_sessions').where('id', 'in', batch).executeTakeFirst()).numDeletedRows;
      });
    }
  }
}

export async function trimAccounts(ctx: Context): Promise<void> {
  await keepNewest(ctx);
  await dropSignOuts(ctx);
}
