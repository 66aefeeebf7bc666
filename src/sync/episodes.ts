import type { Selectable } from 'kysely';
import type { EpisodeTable } from '../../db/tables/sync.ts';
import { hashOf } from '../formats/hash.ts';
import { prepared } from '../storage/prepared.ts';
import type { Db } from '../storage/store.ts';
import type { AccountWrite } from './clock.ts';

export type Episode = Selectable<EpisodeTable>;

/** How an action names its episode. */
export interface EpisodeName {
  feedId: number;
  url: string;
  guid?: string;
}

interface Keys {
  url: string;
  guid?: string;
  /** Where the guid is an earlier media URL, the episode may be known under that. */
  guidAsUrl?: string;
}

const UNSAVED = 0;

function keysOf({ feedId, url, guid }: EpisodeName): Keys {
  const urlKey = (text: string): string => hashOf(`${feedId} url ${text}`);
  if (guid === undefined || guid === url) return { url: urlKey(url) };
  const guidAsUrl = /^https?:/i.test(guid) ? urlKey(guid) : undefined;
  return { url: urlKey(url), guid: hashOf(`${feedId} guid ${guid}`), guidAsUrl };
}

async function loadEpisodes({ tx, userId }: AccountWrite, keys: Keys[]): Promise<Map<string, Episode>> {
  const hashes = new Set(keys.flatMap(({ url, guid, guidAsUrl }) => [url, guid ?? url, guidAsUrl ?? url]));
  const rows = await tx
    .selectFrom('episode_keys as k')
    .innerJoin('episodes as e', 'e.id', 'k.episode_id')
    .selectAll('e')
    .select('k.hash')
    .where('k.user_id', '=', userId)
    .where('k.hash', 'in', [...hashes])
    .execute();
  const byId = new Map(rows.map(({ hash, ...episode }) => [episode.id, episode]));
  return new Map(rows.map((row) => [row.hash, byId.get(row.id)!]));
}

/**
 * Finds or makes the episode for each name: by its guid where it has one, else by its media URL.
 * Names of one episode get the same object. The caller saves what it, or this, changed with `saveEpisode`.
 */
export async function resolveEpisodes(write: AccountWrite, names: EpisodeName[]): Promise<Episode[]> {
  const allKeys = names.map(keysOf);
  const known = await loadEpisodes(write, allKeys);
  const storedKeys = new Set(known.keys());
  const absorbed = new Map<Episode, Episode>();
  const withoutGuid = (key: string | undefined): Episode | undefined => {
    const episode = key === undefined ? undefined : known.get(key);
    return episode?.guid === null ? episode : undefined;
  };

  const episodes = names.map((name, index) => {
    const keys = allKeys[index]!;
    const episode =
      known.get(keys.guid ?? keys.url) ?? withoutGuid(keys.guidAsUrl) ?? withoutGuid(keys.url) ?? blank(write, name);
    if (keys.guid) {
      episode.guid = name.guid!;
      known.set(keys.guid, episode);
      // An app without guids has played the episode under a URL that only now proves to be its own.
      const twin = withoutGuid(keys.url);
      if (twin) absorbed.set(twin, episode);
    }
    if (!known.has(keys.url) || absorbed.has(known.get(keys.url)!)) known.set(keys.url, episode);
    return episode;
  });

  const resolved = episodes.map((episode) => absorbed.get(episode) ?? episode);
  await insertEpisodes(
    write.tx,
    [...new Set(resolved)].filter((episode) => episode.id === UNSAVED),
  );
  for (const [twin, episode] of absorbed) if (twin.id !== UNSAVED) await absorb(write, twin, episode);
  const newKeys = [...known].filter(([hash]) => !storedKeys.has(hash));
  if (newKeys.length > 0) {
    await write.tx
      .insertInto('episode_keys')
      .values(newKeys.map(([hash, { id }]) => ({ user_id: write.userId, hash, episode_id: id })))
      .execute();
  }
  return resolved;
}

function blank({ userId }: AccountWrite, { feedId, url }: EpisodeName): Episode {
  const unplayed = { total: null, winner_id: null, winner_at: null };
  return { id: UNSAVED, user_id: userId, feed_id: feedId, url, several_urls: 0, guid: null, ...unplayed };
}

async function insertEpisodes(tx: Db, episodes: Episode[]): Promise<void> {
  if (episodes.length === 0) return;
  const rows = await tx
    .insertInto('episodes')
    .values(episodes.map(({ user_id, feed_id, url, guid }) => ({ user_id, feed_id, url, guid, several_urls: 0 })))
    .returning('id')
    .execute();
  // Ids are handed out in the order of the values, but may be returned in any.
  rows.sort((a, b) => a.id - b.id).forEach(({ id }, index) => (episodes[index]!.id = id));
}

/** Makes the play the episode's winner if it is the latest; of two at one time, the later arrival. */
export function contend(episode: Episode, play: { id: number; at: number }): void {
  const { winner_id, winner_at } = episode;
  if (winner_id !== null && (play.at - winner_at! || play.id - winner_id) < 0) return;
  episode.winner_id = play.id;
  episode.winner_at = play.at;
}

/** Moves one episode's history and URLs into another. */
async function absorb({ tx, userId }: AccountWrite, twin: Episode, episode: Episode): Promise<void> {
  await tx
    .updateTable('actions')
    .set((eb) => ({ episode_id: episode.id, url: eb.fn.coalesce('url', eb.val(twin.url)) }))
    .where('episode_id', '=', twin.id)
    .execute();
  await tx
    .updateTable('episode_keys')
    .set({ episode_id: episode.id })
    .where('user_id', '=', userId)
    .where('hash', '=', keysOf({ feedId: twin.feed_id, url: twin.url }).url)
    .execute();
  await tx.deleteFrom('episodes').where('id', '=', twin.id).execute();
  episode.several_urls = 1;
  episode.total ??= twin.total;
  if (twin.winner_id !== null) contend(episode, { id: twin.winner_id, at: twin.winner_at! });
}

export const saveEpisode = prepared((db, { id, several_urls, guid, total, winner_id, winner_at }: Episode) =>
  db.updateTable('episodes').set({ several_urls, guid, total, winner_id, winner_at }).where('id', '=', id),
);
