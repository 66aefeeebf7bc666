import { type Insertable, sql } from 'kysely';
import type { PodcastEpisodeTable } from '../../db/tables/directory.ts';
import { sizeOfEpisode, STORED_EPISODE } from '../accounts/quotas/measures.ts';
import type { Context } from '../context.ts';
import { fileOf } from '../formats/feed-urls.ts';
import type { ParsedEpisode } from '../formats/feed/episode.ts';
import { type Pack, packTexts } from '../formats/feed/note-packs.ts';
import { hashOf } from '../formats/hash.ts';
import { episodeWords } from '../formats/words.ts';
import { breathe, inBatches } from '../storage/batches.ts';
import { preparedForList } from '../storage/prepared.ts';
import type { Db } from '../storage/store.ts';
import { NO_VALIDATORS } from './download.ts';
import { savePacks } from './notes.ts';
import { type Claim, underLease } from './schedule.ts';

type Row = Insertable<PodcastEpisodeTable>;

const PAGE = 2_000;
const BATCH = 250;
const FORMER_URLS = 3;

type Stored = Pick<PodcastEpisodeTable, 'key' | 'digest' | 'pack_id'> & { bytes: number };

/** By their keys. */
async function storedEpisodes(db: Db, podcastId: number): Promise<Map<string, Stored>> {
  const stored = new Map<string, Stored>();
  const query = db
    .selectFrom('podcast_episodes')
    .select(['key', 'digest', 'pack_id', STORED_EPISODE.as('bytes')])
    .where('podcast_id', '=', podcastId);
  for (let after: string | undefined = ''; after !== undefined; await breathe()) {
    const page: Stored[] = await query.where('key', '>', after).orderBy('key').limit(PAGE).execute();
    for (const episode of page) stored.set(episode.key, episode);
    after = page[PAGE - 1]?.key;
  }
  return stored;
}

/** Some feeds give several episodes one guid, and others change a media URL's query each time that they are read. */
function keyOf({ guid, url, released }: ParsedEpisode, taken: Map<string, string>): string | undefined {
  const usual = hashOf(guid ?? `${url.split('?')[0]} ${released}`);
  const key = taken.has(usual) && taken.get(usual) !== url ? hashOf(`${guid} ${url}`) : usual;
  if (taken.has(key)) return undefined;
  taken.set(key, url);
  return key;
}

/** An episode's row, and its text as JSON. */
function rowOf(podcast_id: number, key: string, episode: ParsedEpisode): { row: Row; json: string } {
  const { url, guid = null, title = null, link = null, duration = null, released = 0 } = episode;
  const fields = { url, guid, title, link, duration, released, media_type: episode.mediaType ?? null };
  const json = JSON.stringify({ description: episode.description, ...episode.notes });
  const digest = hashOf([...Object.values(fields), json].join('\0'));
  return { row: { podcast_id, key, digest, url_hash: hashOf(url), ...fields }, json };
}

/** Apps go on naming an episode by the URL that they last saw. One that differs only in its query is found anyway. */
async function formerUrls(db: Db, podcastId: number, changed: Row[]): Promise<Map<string, string>> {
  if (changed.length === 0) return new Map();
  const current = new Map(changed.map(({ key, url }) => [key, fileOf(url) ?? url]));
  const query = db
    .selectFrom('podcast_episodes')
    .select(['key', 'url', 'former_urls'])
    .where('podcast_id', '=', podcastId);
  return new Map(
    (await query.where('key', 'in', [...current.keys()]).execute()).map(({ key, url, former_urls }) => {
      const others = [url, ...(former_urls?.split('\n') ?? [])].filter(
        (old) => (fileOf(old) ?? old) !== current.get(key),
      );
      return [key, others.slice(0, FORMER_URLS).join('\n')];
    }),
  );
}

const CHANGING = [
  'digest',
  'url_hash',
  'url',
  'former_urls',
  'released',
  'duration',
  'media_type',
  'guid',
  'title',
  'title_words',
  'link',
  'pack_id',
] as const;

const upsert = preparedForList((db, rows: Row[]) =>
  db
    .insertInto('podcast_episodes')
    .values(rows)
    .onConflict((clash) =>
      clash
        .columns(['podcast_id', 'key'])
        .doUpdateSet((eb) => Object.fromEntries(CHANGING.map((column) => [column, eb.ref(`excluded.${column}`)]))),
    ),
);

/** What makes the stored episodes those of the feed. */
export interface EpisodeChanges {
  /** The episodes that differ, oldest first. */
  batches: { rows: Row[]; packs: Pack[] }[];
  droppedKeys: string[];
  /** What the podcast's episodes and notes come to afterwards. */
  bytes: number;
}

const sum = (sizes: number[]): number => sizes.reduce((total, size) => total + size, 0);

/** A pack stays whole while any of its episodes does. */
async function sizeOfKept(db: Db, podcastId: number, kept: Stored[]): Promise<number> {
  if (kept.length === 0) return 0;
  const used = new Set(kept.map((episode) => episode.pack_id));
  const packs = await db
    .selectFrom('note_packs')
    .select(['id', sql<number>`octet_length(packed)`.as('bytes')])
    .where('podcast_id', '=', podcastId)
    .execute();
  return sum([...kept, ...packs.filter(({ id }) => used.has(id))].map(({ bytes }) => bytes));
}

export async function compareEpisodes(
  db: Db,
  podcastId: number,
  episodes: ParsedEpisode[],
  isPaged: boolean,
): Promise<EpisodeChanges> {
  const stored = await storedEpisodes(db, podcastId);
  const listed = new Map<string, string>();
  const batches: EpisodeChanges['batches'] = [];
  let added = 0;
  const oldestFirst = episodes.toReversed().sort((a, b) => (a.released ?? 0) - (b.released ?? 0));
  for await (const batch of inBatches(oldestFirst, BATCH)) {
    const changed = batch
      .flatMap((episode) => {
        const key = keyOf(episode, listed);
        return key ? rowOf(podcastId, key, episode) : [];
      })
      .filter(({ row }) => stored.get(row.key)?.digest !== row.digest);
    if (changed.length === 0) continue;
    const rows = changed.map(({ row }) => row);
    const replacing = rows.filter(({ key }) => stored.has(key));
    const former = await formerUrls(db, podcastId, replacing);
    for (const row of rows) {
      Object.assign(row, { title_words: episodeWords(row.title), former_urls: former.get(row.key) || null });
      stored.delete(row.key);
    }
    const packs = packTexts(changed.flatMap(({ row: { key }, json }) => (json === '{}' ? [] : { key, json })));
    batches.push({ rows, packs });
    added += sum(rows.map(sizeOfEpisode)) + sum(packs.map(({ packed }) => packed.length));
  }
  // What has left a paged feed's first page is on an older one. And a host's passing fault, which leaves a feed empty,
  // must not make every episode new again afterwards.
  const droppedKeys = isPaged || episodes.length === 0 ? [] : [...stored.keys()].filter((key) => !listed.has(key));
  for (const key of droppedKeys) stored.delete(key);
  return { batches, droppedKeys, bytes: added + (await sizeOfKept(db, podcastId, [...stored.values()])) };
}

/** It stops if the lease is lost. */
export async function storeEpisodes(
  { store }: Context,
  claim: Claim,
  { batches, droppedKeys }: EpisodeChanges,
): Promise<void> {
  const write = (work: (tx: Db) => Promise<unknown>): Promise<boolean> =>
    store.write(async (tx) => {
      // Until all is stored, "not modified" would leave the rest missing.
      const holds = await underLease(tx, claim, NO_VALIDATORS);
      if (holds) await work(tx);
      return holds;
    });
  for (const { rows, packs } of batches) {
    const isHeld = await write(async (tx) => {
      const packIds = await savePacks(tx, claim.id, packs);
      const whole = rows.map((row) => ({ ...row, pack_id: packIds.get(row.key) ?? null }));
      await upsert(tx, whole);
    });
    if (!isHeld) return;
    await breathe();
  }
  for await (const keys of inBatches(droppedKeys, BATCH)) {
    await write((tx) =>
      tx.deleteFrom('podcast_episodes').where('podcast_id', '=', claim.id).where('key', 'in', keys).execute(),
    );
  }
}
