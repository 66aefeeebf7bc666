import type { Context } from '../context.ts';
import { DAY } from '../formats/time.ts';
import { inBatches } from '../storage/batches.ts';
import { isPublic, publicSubscribers } from './visibility.ts';

export interface Ranked {
  id: number;
  url: string;
  subscribers: number;
}

const today = (ctx: Context): number => Math.floor(ctx.now() / DAY);

/** The public podcasts, the most shared first; with `tag`, those that have it. */
export function ranking(ctx: Context, limit: number, tag?: string): Promise<Ranked[]> {
  const { db } = ctx.store;
  return db
    .selectFrom('podcasts as p')
    .select(['p.id', 'p.url', publicSubscribers(ctx).as('subscribers')])
    .where(isPublic(ctx))
    .$if(tag !== undefined, (query) =>
      query.where('p.id', 'in', db.selectFrom('podcast_tags').select('podcast_id').where('tag', '=', tag!)),
    )
    .orderBy('subscribers', 'desc')
    .orderBy('p.title_words')
    .orderBy('p.url_hash')
    .limit(limit)
    .execute();
}

/** The latest day with a ranking that is at least a week old, or 0. */
export async function lastWeek(ctx: Context): Promise<number> {
  const query = ctx.store.db
    .selectFrom('rankings')
    .select('day')
    .where('day', '<=', today(ctx) - 7);
  return (await query.orderBy('day', 'desc').limit(1).executeTakeFirst())?.day ?? 0;
}

const REMEMBERED_PLACES = 5_000;

/** Keeps today's ranking, once, to be shown beside next week's. */
export async function rememberRanking(ctx: Context): Promise<void> {
  const { store } = ctx;
  const day = today(ctx);
  if (await store.db.selectFrom('rankings').select('day').where('day', '=', day).limit(1).executeTakeFirst()) return;
  const ranked = await ranking(ctx, REMEMBERED_PLACES);
  if (ranked.length === 0) return;
  const rows = ranked.map(({ id, subscribers }, index) => ({ day, podcast_id: id, subscribers, position: index + 1 }));
  const oldestNeeded = await lastWeek(ctx);
  await store.write(async (tx) => {
    await tx.deleteFrom('rankings').where('day', '<', oldestNeeded).execute();
    for await (const batch of inBatches(rows)) {
      await tx
        .insertInto('rankings')
        .values(batch)
        .onConflict((clash) => clash.doNothing())
        .execute();
    }
  });
}
