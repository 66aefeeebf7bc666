import type { Insertable } from 'kysely';
import type { PodcastEpisodeTable } from '../../db/tables/directory.ts';
import type { Context } from '../context.ts';
import { fileOf } from '../formats/feed-urls.ts';
import type { ParsedEpisode } from '../formats/feed/episode.ts';
import { packTexts } from '../formats/feed/note-packs.ts';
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

/** The digest of each stored episode, by its key. */
async function storedDigests(db: Db, podcastId: number): Promise<Map<string, string>> {
  const digests = new Map<string, string>();
  const query = db.selectFrom('podcast_episodes').select(['key', 'digest']).where('podcast_id', '=', podcastId);
  for (let after: string | undefined = ''; after !== undefined; await breathe()) {
    const page: Pick<Row, 'key' | 'digest'>[] = await query
      .where('key', '>', after)
      .orderBy('key')
      .limit(PAGE)
      .execute();
    for (const { key, digest } of page) digests.set(key, digest);
    after = page[PAGE - 1]?.key;
  }
  return digests;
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

/** Makes the stored episodes those of the feed, writing only what differs. It stops if the lease is lost. */
export async function storeEpisodes(
  { store }: Context,
  claim: Claim,
  episodes: ParsedEpisode[],
  isPaged: boolean,
): Promise<void> {
  // A host's passing fault must not make every episode new again afterwards.
  if (episodes.length === 0) return;
  const write = (work: (tx: Db) => Promise<unknown>): Promise<boolean> =>
    store.write(async (tx) => {
      // Until all is stored, "not modified" would leave the rest missing.
      const holds = await underLease(tx, claim, NO_VALIDATORS);
      if (holds) await work(tx);
      return holds;
    });
  const stored = await storedDigests(store.db, claim.id);
  const listed = new Map<string, string>();
  const oldestFirst = episodes.toReversed().sort((a, b) => (a.released ?? 0) - (b.released ?? 0));
  for await (const batch of inBatches(oldestFirst, BATCH)) {
    const changed = batch
      .flatMap((episode) => {
        const key = keyOf(episode, listed);
        return key ? rowOf(claim.id, key, episode) : [];
      })
      .filter(({ row }) => stored.get(row.key) !== row.digest);
    const rows = changed.map(({ row }) => row);
    if (rows.length === 0) continue;
    const former = await formerUrls(
      store.db,
      claim.id,
      rows.filter(({ key }) => stored.has(key)),
    );
    const packs = packTexts(changed.flatMap(({ row: { key }, json }) => (json === '{}' ? [] : { key, json })));
    const isHeld = await write(async (tx) => {
      const packIds = await savePacks(tx, claim.id, packs);
      const whole = rows.map((row) => ({
        ...row,
        title_words: episodeWords(row.title),
        former_urls: former.get(row.key) || null,
        pack_id: packIds.get(row.key) ?? null,
      }));
      await upsert(tx, whole);
    });
    if (!isHeld) return;
  }
  // What has left a paged feed's first page is on an older one.
  if (isPaged) return;
  for await (const keys of inBatches(
    [...stored.keys()].filter((key) => !listed.has(key)),
    BATCH,
  )) {
    await write((tx) =>
      tx.deleteFrom('podcast_episodes').where('podcast_id', '=', claim.id).where('key', 'in', keys).execute(),
    );
  }
}
