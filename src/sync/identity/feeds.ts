import type { Insertable, SelectQueryBuilder } from 'kysely';
import type { Tables } from '../../../db/tables/index.ts';
import type { FeedTable, JoinReason } from '../../../db/tables/sync.ts';
import { hashOf } from '../../formats/hash.ts';
import { twinKey } from '../../formats/identity-keys.ts';
import { cleanLine } from '../../formats/text.ts';
import { limits } from '../../limits.ts';
import { inBatches } from '../../storage/batches.ts';
import { preparedForList } from '../../storage/prepared.ts';
import type { Db } from '../../storage/store.ts';
import type { AccountWrite } from '../delivery/clock.ts';
import { podcastHash } from './podcast-rows.ts';

/** A feed as one account knows it. */
export interface Feed {
  id: number;
  url: string;
  /** From a list that the user uploaded. */
  title: string | null;
}

/** A feed, with its place in its show. */
export interface Spelling extends Feed {
  /** The spelling that leads the show. Null if this is the only one. */
  leadId: number | null;
  joinedBy: JoinReason | null;
  /** What has been read at this URL, if anything. */
  podcastId: number | null;
}

/** A show goes by the id of the spelling that leads it. */
export const showIdOf = ({ id, leadId }: Pick<Spelling, 'id' | 'leadId'>): number => leadId ?? id;

type SpellingQuery = SelectQueryBuilder<Tables & { f: Tables['feeds'] }, 'f', Spelling>;

export const selectSpellings = (db: Db): SpellingQuery =>
  db
    .selectFrom('feeds as f')
    .select(['f.id', 'f.url', 'f.title', 'f.show_id as leadId', 'f.joined_by as joinedBy'])
    .select((eb) =>
      eb.selectFrom('podcasts as p').select('p.id').where('p.url_hash', '=', podcastHash).as('podcastId'),
    );

const selectByHashes = preparedForList((db, urls: { hash: string }[], { userId }: { userId: number }) =>
  selectSpellings(db)
    .where('f.user_id', '=', userId)
    .where(
      'f.url_hash',
      'in',
      urls.map((url) => url.hash),
    ),
);

/** Those of the URLs that the account has used before. */
export async function findFeeds(db: Db, userId: number, urls: Iterable<string>): Promise<Map<string, Spelling>> {
  const feeds = new Map<string, Spelling>();
  for await (const batch of inBatches([...new Set(urls)])) {
    const hashes = batch.map((url) => ({ hash: hashOf(url) }));
    for (const feed of await selectByHashes(db, hashes, { userId })) feeds.set(feed.url, feed);
  }
  return feeds;
}

export async function findFeedId(db: Db, userId: number, url: string): Promise<number | undefined> {
  return (await findFeeds(db, userId, [url])).get(url)?.id;
}

/** For each URL, the account's feeds that are it or its twins, the oldest first. */
export async function findTwins(db: Db, userId: number, urls: string[]): Promise<Map<string, Spelling[]>> {
  const twins = new Map<string, Spelling[]>();
  for await (const batch of inBatches(urls)) {
    const keys = batch.map(twinKey);
    const query = selectSpellings(db)
      .select('f.twin_key')
      .where('f.user_id', '=', userId)
      .where('f.twin_key', 'in', keys);
    const byKey = Map.groupBy(await query.execute(), (row) => row.twin_key);
    for (const feeds of byKey.values()) feeds.sort((a, b) => a.id - b.id);
    batch.forEach((url, index) => twins.set(url, byKey.get(keys[index]!) ?? []));
  }
  return twins;
}

const rowOf = (user_id: number, url: string): Insertable<FeedTable> => ({
  user_id,
  url,
  url_hash: hashOf(url),
  twin_key: twinKey(url),
});

/** Adds new URLs, each to the show of its oldest twin. */
async function insertFeeds({ tx, userId }: AccountWrite, urls: string[]): Promise<void> {
  await tx
    .insertInto('feeds')
    .values(urls.map((url) => rowOf(userId, url)))
    .execute();
  const isNew = new Set(urls);
  for (const [first, ...others] of new Set((await findTwins(tx, userId, urls)).values())) {
    const joining = others.slice(0, limits.spellings - 1).filter((twin) => isNew.has(twin.url));
    if (joining.length === 0) continue;
    const shown = tx.updateTable('feeds').set({ show_id: showIdOf(first!) });
    await shown.where('id', '=', first!.id).execute();
    await shown
      .set({ joined_by: 'spelling' })
      .where(
        'id',
        'in',
        joining.map((twin) => twin.id),
      )
      .execute();
  }
}

/** All the URLs, in their order. Knowing a feed subscribes nobody to it. */
export async function ensureFeeds(write: AccountWrite, given: string[]): Promise<Map<string, Spelling>> {
  const urls = [...new Set(given)];
  let feeds = await findFeeds(write.tx, write.userId, urls);
  if (feeds.size < urls.length) {
    for await (const batch of inBatches(urls.filter((url) => !feeds.has(url)))) await insertFeeds(write, batch);
    feeds = await findFeeds(write.tx, write.userId, urls);
  }
  return new Map(urls.map((url) => [url, feeds.get(url)!]));
}

export async function ensureFeedIds(write: AccountWrite, urls: string[]): Promise<Map<string, number>> {
  return new Map([...(await ensureFeeds(write, urls))].map(([url, { id }]) => [url, id]));
}

/** Keeps the titles that came with a list of known feeds. A feed listed without one keeps the one it has. */
export async function saveTitles(
  { tx, userId }: AccountWrite,
  feeds: { url: string; title?: string | null }[],
): Promise<void> {
  const titles = new Map(feeds.map(({ url, title }) => [url, title === url ? '' : cleanLine(title ?? '')]));
  for await (const batch of inBatches([...titles].filter(([, title]) => title))) {
    await tx
      .insertInto('feeds')
      .values(batch.map(([url, title]) => ({ ...rowOf(userId, url), title })))
      .onConflict((clash) =>
        clash.columns(['user_id', 'url_hash']).doUpdateSet((eb) => ({ title: eb.ref('excluded.title') })),
      )
      .execute();
  }
}
