import type { Flag } from '../../db/tables/accounts.ts';
import type { Context } from '../context.ts';
import { loginNames } from '../feeds/logins.ts';
import { ensurePodcasts } from '../feeds/podcasts.ts';
import { secretIn } from '../formats/feed-urls.ts';
import { hashOf } from '../formats/hash.ts';
import { breathe, inBatches } from '../storage/batches.ts';
import type { Db } from '../storage/store.ts';
import { loadShows } from '../sync/identity/shows.ts';
import { accountFeeds } from '../sync/subscriptions/reads.ts';

// Who shares what is derived from settings and subscriptions into tables, so that no request has to count it.
//
// Podcasts belong to no account, so writes to them keep one order of locks:
// - A write adds podcasts (`ensurePodcasts`, by URL) or changes them, never both: adding waits for a row that is being changed.
// - One that changes several takes `lockCounts` first.
// - A podcast's row is locked before the rows that refer to it.

export const SHARE_ALL = 'public_subscriptions';
export const SHARE_ONE = 'public_subscription';

export interface Choices {
  all: boolean;
  /** By feed id. It overrides the account's choice either way. */
  byFeed: Map<number, boolean>;
}

export async function choicesOf(db: Db, userId: number): Promise<Choices> {
  const rows = await db
    .selectFrom('settings')
    .select(['scope', 'key', 'value', 'feed_id'])
    .where('key', 'in', [SHARE_ALL, SHARE_ONE])
    .where('user_id', '=', userId)
    .execute();
  const named = rows.filter(({ scope, key, value }) => scope === 'podcast' && key === SHARE_ONE && value !== 'null');
  const byFeed = new Map(named.map((row) => [row.feed_id!, row.value === 'true']));
  // Consent is given for one URL, but a refusal holds for the whole show.
  const refused = [...byFeed].filter(([, shares]) => !shares).map(([feedId]) => feedId);
  for (const feedId of (await loadShows(db, refused)).feedIds) if (!byFeed.has(feedId)) byFeed.set(feedId, false);
  return {
    all: rows.some(({ scope, key, value }) => scope === 'account' && key === SHARE_ALL && value === 'true'),
    byFeed,
  };
}

/** No account has this id. Its row is the lock under which counts change. */
const LOCK_ROW = 0;

async function noteSharer(tx: Db, user_id: number, clock: number): Promise<void> {
  await tx
    .insertInto('sharers')
    .values({ user_id, clock })
    .onConflict((clash) => clash.column('user_id').doUpdateSet({ clock }))
    .execute();
}

/** Comes first in any write that changes several podcasts. */
export const lockCounts = (tx: Db): Promise<void> => noteSharer(tx, LOCK_ROW, 0);

async function count(tx: Db, shares: { podcast_id: number; named: Flag }[], step: 1 | -1): Promise<void> {
  for (const [named, group] of Map.groupBy(shares, (share) => share.named)) {
    const ids = group.map((share) => share.podcast_id);
    await tx
      .updateTable('podcasts')
      .set((eb) => ({ sharers: eb('sharers', '+', step), named_sharers: eb('named_sharers', '+', named * step) }))
      .where('id', 'in', ids)
      .execute();
  }
}

/** Locks the rows of those podcasts that exist, so that none is forgotten meanwhile, and returns their ids by URL hash. */
async function lockPodcasts(tx: Db, urls: string[]): Promise<Map<string, number>> {
  const ids = new Map<string, number>();
  for await (const batch of inBatches(urls)) {
    const rows = await tx
      .updateTable('podcasts')
      .set((eb) => ({ sharers: eb.ref('sharers') }))
      .where('url_hash', 'in', batch.map(hashOf))
      .returning(['id', 'url_hash'])
      .execute();
    for (const { id, url_hash } of rows) ids.set(url_hash, id);
  }
  return ids;
}

/**
 * Makes the account's rows those of `wanted`, which says of each URL whether it is shared by name.
 * If some URLs have no podcast yet, it changes nothing and returns those.
 */
async function replaceShares(tx: Db, userId: number, wanted: Map<string, Flag>): Promise<string[]> {
  const stored = await tx
    .selectFrom('shares as s')
    .innerJoin('podcasts as p', 'p.id', 's.podcast_id')
    .select(['s.podcast_id', 's.named', 'p.url'])
    .where('s.user_id', '=', userId)
    .execute();
  const had = new Map(stored.map(({ url, named }) => [url, named]));
  const dropped = stored.filter(({ url, named }) => wanted.get(url) !== named);
  const gained = [...wanted.keys()].filter((url) => had.get(url) !== wanted.get(url));
  const ids = await lockPodcasts(tx, [...dropped.map((share) => share.url), ...gained]);
  const missing = gained.filter((url) => !ids.has(hashOf(url)));
  if (missing.length > 0) return missing;

  for await (const batch of inBatches(dropped)) {
    const podcastIds = batch.map((share) => share.podcast_id);
    await tx.deleteFrom('shares').where('user_id', '=', userId).where('podcast_id', 'in', podcastIds).execute();
    await count(tx, batch, -1);
  }
  for await (const urls of inBatches(gained)) {
    const rows = urls.map((url) => ({ user_id: userId, podcast_id: ids.get(hashOf(url))!, named: wanted.get(url)! }));
    await tx.insertInto('shares').values(rows).execute();
    await count(tx, rows, 1);
  }
  return [];
}

/** Returns the URLs that need a podcast before it can be done. */
async function deriveShares(tx: Db, userId: number): Promise<string[]> {
  await lockCounts(tx);
  // The clock is read first, so that a write that comes meanwhile leaves the account outdated.
  const user = await tx
    .selectFrom('users')
    .select('clock')
    .where('id', '=', userId)
    .where('disabled', '=', 0)
    .executeTakeFirst();
  const { all, byFeed } = await choicesOf(tx, userId);
  const logins = await loginNames(tx, userId);
  const wanted = new Map<string, Flag>();
  for (const { id, url } of user ? await accountFeeds(tx, userId) : []) {
    if (byFeed.get(id) ?? (all && !secretIn(url) && !logins.has(id))) wanted.set(url, byFeed.has(id) ? 1 : 0);
  }
  const missing = await replaceShares(tx, userId, wanted);
  if (missing.length > 0) return missing;
  if (user && (all || [...byFeed.values()].includes(true))) await noteSharer(tx, userId, user.clock);
  else await tx.deleteFrom('sharers').where('user_id', '=', userId).execute();
  return [];
}

/** Of these accounts, those that began to share, or that shared and have since been changed, disabled or deleted. */
async function outdated(db: Db, userIds: number[]): Promise<number[]> {
  const changed = db
    .selectFrom('sharers as s')
    .leftJoin('users as u', 'u.id', 's.user_id')
    .select('s.user_id')
    .where('s.user_id', 'in', userIds)
    .where((eb) => eb.or([eb('u.id', 'is', null), eb('u.disabled', '=', 1), eb('u.clock', '!=', eb.ref('s.clock'))]));
  const begun = db
    .selectFrom('settings as t')
    .innerJoin('users as u', 'u.id', 't.user_id')
    .leftJoin('sharers as s', 's.user_id', 't.user_id')
    .select('t.user_id')
    .where('t.user_id', 'in', userIds)
    .where((eb) =>
      eb.and({ 't.scope': 'account', 't.key': SHARE_ALL }).or(eb.and({ 't.scope': 'podcast', 't.key': SHARE_ONE })),
    )
    .where('t.key', 'in', [SHARE_ALL, SHARE_ONE])
    .where('t.value', '=', 'true')
    .where('u.disabled', '=', 0)
    .where('s.user_id', 'is', null);
  return (await changed.union(begun).execute()).map((row) => row.user_id);
}

export async function updateShares(ctx: Context, userIds: number[]): Promise<void> {
  for await (const batch of inBatches(userIds)) {
    for (const userId of await outdated(ctx.store.db, batch)) {
      for (let done = false; !done; await breathe()) {
        const missing = await ctx.store.write((tx) => deriveShares(tx, userId));
        for await (const urls of inBatches(missing)) await ctx.store.write((tx) => ensurePodcasts(tx, urls));
        done = missing.length === 0;
      }
    }
  }
}

export async function knownSharers(db: Db, limit: number): Promise<number[]> {
  const rows = await db.selectFrom('sharers').select('user_id').where('user_id', '>', LOCK_ROW).limit(limit).execute();
  return rows.map((row) => row.user_id);
}
