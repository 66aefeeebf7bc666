import type { Context } from '../../context.ts';
import { inBatches } from '../../storage/batches.ts';

/** Of an account's sign-ins and readers. Any program can make these without end, and an old one is not missed. */
export const KEPT = 2_000;

/** Each table's rows go by `key`, the least recent first. An ended sign-in's row is what keeps its cookie out. */
const TRIMMED = [
  { table: 'browser_sessions', key: 'hash', recency: 'last_used_at' },
  { table: 'api_sessions', key: 'id', recency: 'last_used_at' },
  { table: 'bookmarks', key: 'reader', recency: 'cursor' },
  { table: 'dated_bookmarks', key: 'reader', recency: 'cursor' },
] as const;

export async function trimAccounts({ store }: Context): Promise<void> {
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
