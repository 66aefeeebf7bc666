import { type EpisodeText, type Pack, unpackTexts } from '../formats/feed/note-packs.ts';
import { inBatches } from '../storage/batches.ts';
import type { Db } from '../storage/store.ts';
import type { Episode } from './episodes.ts';

/** Stores packs, and returns the id of each episode's, by the episode's key. */
export async function savePacks(tx: Db, podcast_id: number, packs: Pack[]): Promise<Map<string, number>> {
  const ids = new Map<string, number>();
  for (const { keys, packed } of packs) {
    const saved = tx.insertInto('note_packs').values({ podcast_id, packed }).returning('id');
    const { id } = await saved.executeTakeFirstOrThrow();
    for (const key of keys) ids.set(key, id);
  }
  return ids;
}

/** Deletes the packs whose episodes have all changed or gone. */
export async function dropUnusedPacks(tx: Db, podcastId: number): Promise<void> {
  const used = tx.selectFrom('podcast_episodes').select('pack_id').where('podcast_id', '=', podcastId);
  await tx
    .deleteFrom('note_packs')
    .where('podcast_id', '=', podcastId)
    .where('id', 'not in', used.where('pack_id', 'is not', null))
    .execute();
}

/** What `pick` takes from the text of each of the episodes that has any. */
async function readTexts<T>(db: Db, episodes: Episode[], pick: (text: EpisodeText) => T): Promise<Map<Episode, T>> {
  const picked = new Map<Episode, T>();
  const byPack = Map.groupBy(episodes, (episode) => episode.packId);
  for await (const ids of inBatches(
    [...byPack.keys()].filter((id) => id !== null),
    20,
  )) {
    for (const { id, packed } of await db
      .selectFrom('note_packs')
      .select(['id', 'packed'])
      .where('id', 'in', ids)
      .execute()) {
      const texts = unpackTexts(packed);
      for (const episode of byPack.get(id)!) picked.set(episode, pick(texts[episode.key] ?? {}));
    }
  }
  return picked;
}

export const readNotes = async (db: Db, episode: Episode): Promise<EpisodeText> =>
  (await readTexts(db, [episode], (text) => text)).get(episode) ?? {};

export type DescribedEpisode = Episode & { description: string | null };

/** The episodes, each with its description as plain text. Gaps stay. */
export function withDescriptions(db: Db, episodes: Episode[]): Promise<DescribedEpisode[]>;
export function withDescriptions(db: Db, episodes: (Episode | undefined)[]): Promise<(DescribedEpisode | undefined)[]>;
export async function withDescriptions(
  db: Db,
  episodes: (Episode | undefined)[],
): Promise<(DescribedEpisode | undefined)[]> {
  const known = episodes.filter((episode) => episode !== undefined);
  const descriptions = await readTexts(db, known, (text) => text.description);
  return episodes.map((episode) => episode && { ...episode, description: descriptions.get(episode) ?? null });
}
