import { type RawBuilder, sql } from 'kysely';
import type { Quota } from '../../limits.ts';
import { breathe } from '../../storage/batches.ts';
import type { Db } from '../../storage/store.ts';
import { holdings } from './holdings.ts';

// What an account uses. Each size is given twice, for what is stored and for what is about to be.

/** An item counts once more for each time that its text has this many bytes, so that a count bounds bytes too. */
const ITEM_BYTES = 500;
/** What a setting's row and its index entries take besides its text. */
const SETTING_BYTES = 250;
/** The same for an episode that a feed lists. */
const EPISODE_BYTES = 250;
const ACTIONS_AT_ONCE = 5_000;

type Text = string | null | undefined;

export const bytesOf = (texts: Text[]): number =>
  texts.reduce((sum: number, text) => sum + Buffer.byteLength(text ?? ''), 0);
const storedBytes = (columns: string[]): RawBuilder<unknown> =>
  sql.join(
    columns.map((column) => sql`coalesce(octet_length(${sql.ref(column)}), 0)`),
    sql` + `,
  );
const sumOf = (size: RawBuilder<unknown>): RawBuilder<number> => sql`coalesce(sum(${size}), 0)`;

export const weightOf = (...texts: Text[]): number => 1 + Math.floor(bytesOf(texts) / ITEM_BYTES);
export const weightOfUrls = (urls: string[]): number => urls.reduce((sum, url) => sum + weightOf(url), 0);
const storedWeight = (...columns: string[]): RawBuilder<number> =>
  sumOf(sql`1 + (${storedBytes(columns)}) / ${sql.lit(ITEM_BYTES)}`);

export const sizeOfSetting = (key: string, json: string, episodeUrl: Text): number =>
  SETTING_BYTES + bytesOf([key, json, episodeUrl]);
export const STORED_SETTINGS = sumOf(sql`${sql.lit(SETTING_BYTES)} + ${storedBytes(['key', 'value', 'episode_url'])}`);

const EPISODE_TEXTS = ['url', 'former_urls', 'media_type', 'guid', 'title', 'title_words', 'link'] as const;
export const sizeOfEpisode = (row: Partial<Record<(typeof EPISODE_TEXTS)[number], Text>>): number =>
  EPISODE_BYTES + bytesOf(EPISODE_TEXTS.map((column) => row[column]));
export const STORED_EPISODE: RawBuilder<number> = sql`${sql.lit(EPISODE_BYTES)} + ${storedBytes([...EPISODE_TEXTS])}`;

const COUNT = sql<number>`count(*)`.as('used');

/** The size of an account's history up to a stamp. */
export interface HistoryCount {
  size: number;
  stamp: number;
}

/** History only grows, and in the order of its stamps, so a count goes on from the last one. */
export async function countHistory(db: Db, userId: number, known?: HistoryCount): Promise<HistoryCount> {
  const account = await db
    .selectFrom('users')
    .select(['clock', 'history_size as size', 'history_stamp as stamp'])
    .where('id', '=', userId)
    .executeTakeFirst();
  if (!account) return { size: 0, stamp: 0 };
  let { size, stamp } = known && known.stamp > account.stamp ? known : account;
  while (stamp < account.clock) {
    const uncounted = db.selectFrom('actions as a').where('a.user_id', '=', userId).where('a.stamp', '>', stamp);
    const far = await uncounted
      .select('a.stamp')
      .orderBy('a.stamp')
      .limit(1)
      .offset(ACTIONS_AT_ONCE)
      .executeTakeFirst();
    stamp = far?.stamp ?? account.clock;
    const { used } = await uncounted
      .innerJoin('episodes as e', 'e.id', 'a.episode_id')
      .innerJoin('feeds as f', 'f.id', 'e.feed_id')
      .select(storedWeight('f.url', 'e.url', 'e.guid', 'a.device').as('used'))
      .where('a.stamp', '<=', stamp)
      .executeTakeFirstOrThrow();
    size += used;
    if (far) await breathe();
  }
  return { size, stamp };
}

export type Bounded = Exclude<Quota, 'history'>;

/** Each reads no more rows than the quotas allow. */
const queries: Record<Bounded, (db: Db, userId: number) => { executeTakeFirstOrThrow(): Promise<{ used: number }> }> = {
  feeds: (db, userId) => db.selectFrom('feeds').select(storedWeight('url').as('used')).where('user_id', '=', userId),
  subscriptions: (db, userId) =>
    db
      .selectFrom('subscriptions')
      .select(COUNT)
      .where('device_id', 'in', db.selectFrom('devices').select('id').where('user_id', '=', userId)),
  // The row without a name is the main group's own list.
  devices: (db, userId) => db.selectFrom('devices').select(COUNT).where('user_id', '=', userId).where('name', '!=', ''),
  settings: (db, userId) => db.selectFrom('settings').select(STORED_SETTINGS.as('used')).where('user_id', '=', userId),
  listed: (db, userId) =>
    db
      .selectFrom('podcast_list_entries')
      .select(storedWeight('url').as('used'))
      .where('list_id', 'in', db.selectFrom('podcast_lists').select('id').where('user_id', '=', userId)),
  guids: (db, userId) => db.selectFrom('feed_guids').select(COUNT).where('user_id', '=', userId),
  appPasswords: (db, userId) => db.selectFrom('app_passwords').select(COUNT).where('user_id', '=', userId),
  podcasts: (db, userId) =>
    db
      .selectFrom('podcasts')
      .select(sql<number>`cast(${sumOf(sql`feed_bytes + cover_bytes`)} as bigint)`.as('used'))
      .where(
        'id',
        'in',
        sql<number>`(select podcast_id from (${holdings((account) => sql`${account} = ${userId}`)}) held
          union all select id from podcasts where charged_to = ${userId})`,
      ),
};

export const measure = async (db: Db, userId: number, quota: Bounded): Promise<number> =>
  (await queries[quota](db, userId).executeTakeFirstOrThrow()).used;
