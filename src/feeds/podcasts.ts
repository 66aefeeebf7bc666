import type { Expression, ExpressionBuilder, SqlBool } from 'kysely';
import type { Tables } from '../../db/tables/index.ts';
import type { Context } from '../context.ts';
import { secretIn } from '../formats/feed-urls.ts';
import { hashOf } from '../formats/hash.ts';
import { fold } from '../formats/words.ts';
import { breathe, inBatches } from '../storage/batches.ts';
import type { Db } from '../storage/store.ts';
import { seesPodcast } from '../sync/identity/podcast-rows.ts';
import { NO_VALIDATORS } from './download.ts';

/** A podcast's row, if its viewer may see one. */
export interface PodcastRef {
  podcastId: number | null;
}

/** Gives each URL a row, due to be fetched at once. */
export function ensurePodcasts(tx: Db, urls: string[]): Promise<void> {
  return ensureRows(
    tx,
    [...new Set(urls)].map((url) => ({ url, url_hash: hashOf(url) })),
  );
}

export async function ensureRows(tx: Db, podcasts: { url: string; url_hash: string }[]): Promise<void> {
  // Sorted, so that two instances take their locks in one order.
  const sorted = podcasts.toSorted((a, b) => (a.url < b.url ? -1 : 1));
  for await (const batch of inBatches(sorted, 200)) {
    const rows = batch.map(({ url, url_hash }) => ({
      url,
      url_hash,
      secret_url: secretIn(url) ? (1 as const) : (0 as const),
      host: URL.parse(url)?.host ?? '',
      words: fold(url.replace(/^\w+:/, '')),
    }));
    await tx
      .insertInto('podcasts')
      .values(rows)
      .onConflict((clash) => clash.column('url_hash').doNothing())
      .execute();
  }
}

/** Whether nobody subscribes to the podcast, lists it or catalogues it. */
function isUnwanted(eb: ExpressionBuilder<Tables, 'podcasts'>): Expression<SqlBool> {
  const holders = [
    eb
      .selectFrom('feeds as f')
      .innerJoin('subscriptions as s', 's.feed_id', 'f.id')
      .select('f.url_hash')
      .where(seesPodcast(eb.ref('podcasts.url_hash')))
      .where('s.subscribed', '=', 1),
    // An account that reads a feed with a password may still share its address by name.
    eb
      .selectFrom('shares as h')
      .innerJoin('feeds as f', 'f.user_id', 'h.user_id')
      .innerJoin('feed_logins as l', 'l.feed_id', 'f.id')
      .select('f.url_hash')
      .whereRef('h.podcast_id', '=', 'podcasts.id')
      .whereRef('f.url_hash', '=', 'podcasts.url_hash'),
    eb.selectFrom('podcast_list_entries as e').select('e.url_hash').whereRef('e.url_hash', '=', 'podcasts.url_hash'),
    eb.selectFrom('catalogue as c').select('c.url_hash').whereRef('c.url_hash', '=', 'podcasts.url_hash'),
  ];
  return eb.and(holders.map((holder) => eb.not(eb.exists(holder))));
}

const EPISODES_AT_ONCE = 500;

/** The bulk of a podcast goes first and in parts, since one statement would hold up other requests. */
async function forget({ store }: Context, id: number): Promise<void> {
  for (let done = false; !done; await breathe()) {
    done = await store.write(async (tx) => {
      // Somebody may subscribe meanwhile, and the feed is then read afresh.
      const { numUpdatedRows } = await tx
        .updateTable('podcasts')
        .set({ ...NO_VALIDATORS, due_at: 0, lease: null, pages_read: 0, next_page: null })
        .where('id', '=', id)
        .where(isUnwanted)
        .executeTakeFirstOrThrow();
      if (!numUpdatedRows) return true;
      const some = tx.selectFrom('podcast_episodes').select('id').where('podcast_id', '=', id).limit(EPISODES_AT_ONCE);
      const gone = await tx.deleteFrom('podcast_episodes').where('id', 'in', some).executeTakeFirstOrThrow();
      if (gone.numDeletedRows === BigInt(EPISODES_AT_ONCE)) return false;
      await tx.deleteFrom('podcasts').where('id', '=', id).execute();
      return true;
    });
  }
}

/** Deletes all that is known of those podcasts that nobody has any more, and says how many they were. */
export async function forgetUnwanted(ctx: Context, urlHashes: string[]): Promise<number> {
  let count = 0;
  for await (const batch of inBatches(urlHashes, 200)) {
    const query = ctx.store.db.selectFrom('podcasts').select('id').where('url_hash', 'in', batch).where(isUnwanted);
    for (const { id } of await query.execute()) {
      await forget(ctx, id);
      count++;
    }
  }
  return count;
}

/** The same for every podcast: a deleted account or device leaves no trace of which ones it had. */
export async function forgetAllUnwanted(ctx: Context, signal?: AbortSignal): Promise<void> {
  const query = ctx.store.db.selectFrom('podcasts').select('url_hash').orderBy('url_hash').limit(1000);
  for (let after: string | undefined = ''; after !== undefined && !signal?.aborted; await breathe()) {
    const page: string[] = (await query.where('url_hash', '>', after).execute()).map((row) => row.url_hash);
    await forgetUnwanted(ctx, page);
    after = page.at(-1);
  }
}
