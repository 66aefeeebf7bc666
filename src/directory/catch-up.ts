import { sql } from 'kysely';
import type { Context } from '../context.ts';
import { ensurePodcasts } from '../feeds/podcasts.ts';
import { fold } from '../formats/words.ts';
import { inBatches } from '../storage/batches.ts';
import { unlessDiskIsFull } from '../storage/faults.ts';
import { knownSharers, lockCounts, SHARE_ALL, SHARE_ONE, updateShares } from './subscriber-counts.ts';

/** Gives the catalogue's new entries a podcast, and makes its text searchable. */
export async function followCatalogue({ store }: Context): Promise<void> {
  const text = sql<string>`coalesce(c.title, '') || ' ' || coalesce(c.description, '')`;
  const entries = await store.db
    .selectFrom('catalogue as c')
    .leftJoin('podcasts as p', 'p.url_hash', 'c.url_hash')
    .select(['c.url', 'c.url_hash', text.as('text')])
    .where((eb) => eb('p.listed_as', 'is', null).or('p.listed_as', '!=', text))
    .execute();
  for await (const batch of inBatches(entries, 50)) {
    const urls = batch.map((entry) => entry.url);
    await store.write((tx) => ensurePodcasts(tx, urls));
    await store.write(async (tx) => {
      await lockCounts(tx);
      for (const { url_hash, text } of batch) {
        const listed = { listed_as: text, listed_words: fold(text.slice(0, 2_000)) };
        await tx.updateTable('podcasts').set(listed).where('url_hash', '=', url_hash).execute();
      }
    });
  }
}

/** The most accounts that a request looks at. On a larger server the rest follow within seconds, in the background. */
const CHECKED_BY_A_REQUEST = 200;

/** Brings the directory up to date before a request reads it, at a cost that does not grow with the accounts. */
export async function catchUp(ctx: Context, viewerId?: number): Promise<void> {
  const { db } = ctx.store;
  const choosers = await db
    .selectFrom('settings')
    .select('user_id')
    .where('key', 'in', [SHARE_ALL, SHARE_ONE])
    .limit(CHECKED_BY_A_REQUEST * 5)
    .execute();
  const userIds = new Set([
    ...(viewerId === undefined ? [] : [viewerId]),
    ...(await knownSharers(db, CHECKED_BY_A_REQUEST)),
    ...choosers.map((row) => row.user_id),
  ]);
  await updateShares(ctx, [...userIds].slice(0, CHECKED_BY_A_REQUEST)).catch(unlessDiskIsFull);
  await followCatalogue(ctx).catch(unlessDiskIsFull);
}
