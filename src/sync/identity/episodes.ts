import type { Insertable, Selectable } from 'kysely';
import type { EpisodeKeyTable, EpisodeTable } from '../../../db/tables/sync.ts';
import { hashOf } from '../../formats/hash.ts';
import { preparedForList } from '../../storage/prepared.ts';
import type { Db } from '../../storage/store.ts';
import type { AccountWrite } from '../delivery/clock.ts';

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
  // The feed comes first and the hash is short (72 bits), so that an upload touches few pages of the index.
  const key = (text: string): string => `${feedId}.${hashOf(text).slice(0, 12)}`;
  if (guid === undefined || guid === url) return { url: key(`url ${url}`) };
  const guidAsUrl = /^https?:/i.test(guid) ? key(`url ${guid}`) : undefined;
  return { url: key(`url ${url}`), guid: key(`guid ${guid}`), guidAsUrl };
}

const selectByKeys = preparedForList((db, keys: { hash: string }[], { userId }: { userId: number }) =>
  db
    .selectFrom('episode_keys as k')
    .innerJoin('episodes as e', 'e.id', 'k.episode_id')
    .selectAll('e')
    .select('k.hash')
    .where('k.user_id', '=', userId)
    .where(
      'k.hash',
      'in',
      keys.map((key) => key.hash),
    ),
);

const insertKeys = preparedForList((db, rows: EpisodeKeyTable[]) => db.insertInto('episode_keys').values(rows));

const insertRows = preparedForList((db, rows: Insertable<EpisodeTable>[]) =>
  db.insertInto('episodes').values(rows).returning('id'),
);

/** One statement for all of them. Each is there already. */
export const saveEpisodes = preparedForList((db, episodes: Episode[]) =>
  db
    .insertInto('episodes')
    .values(episodes)
    .onConflict((clash) =>
      clash.column('id').doUpdateSet((eb) => ({
        several_urls: eb.ref('excluded.several_urls'),
        guid: eb.ref('excluded.guid'),
        total: eb.ref('excluded.total'),
        winner_id: eb.ref('excluded.winner_id'),
        winner_at: eb.ref('excluded.winner_at'),
      })),
    ),
);

async function loadEpisodes({ tx, userId }: AccountWrite, keys: Keys[]): Promise<Map<string, Episode>> {
  const hashes = new Set(keys.flatMap(({ url, guid, guidAsUrl }) => [url, guid ?? url, guidAsUrl ?? url]));
  const rows = await selectByKeys(
    tx,
    [...hashes].map((hash) => ({ hash })),
    { userId },
  );
  const byId = new Map(rows.map(({ hash, ...episode }) => [episode.id, episode]));
  return new Map(rows.map((row) => [row.hash, byId.get(row.id)!]));
}

/**
 * Finds or makes the episode for each name: by its guid where it has one, else by its media URL.
 * Names of one episode get the same object. The caller saves what it, or this, changed with `saveEpisodes`.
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
  await insertKeys(
    write.tx,
    newKeys.map(([hash, { id }]) => ({ user_id: write.userId, hash, episode_id: id })),
  );
  return resolved;
}

function blank({ userId }: AccountWrite, { feedId, url }: EpisodeName): Episode {
  const unplayed = { total: null, winner_id: null, winner_at: null };
  return { id: UNSAVED, user_id: userId, feed_id: feedId, url, several_urls: 0, guid: null, ...unplayed };
}

async function insertEpisodes(tx: Db, episodes: Episode[]): Promise<void> {
  const rows = await insertRows(
    tx,
    episodes.map(({ user_id, feed_id, url }) => ({ user_id, feed_id, url, several_urls: 0 as const })),
  );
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
