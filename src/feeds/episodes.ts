import type { Selectable } from 'kysely';
import type { PodcastEpisodeTable } from '../../db/tables/directory.ts';
import { hashOf } from '../formats/hash.ts';
import { inBatches } from '../storage/batches.ts';
import type { Db } from '../storage/store.ts';
import type { PodcastRef } from './podcasts.ts';

/** An episode as its feed describes it. */
export interface Episode {
  id: number;
  url: string;
  guid: string | null;
  title: string | null;
  description: string | null;
  link: string | null;
  mediaType: string | null;
  released: number | null;
  /** Seconds. */
  duration: number | null;
}

export function episodeOf(row: Selectable<PodcastEpisodeTable>): Episode {
  const { id, url, guid, title, description, link, duration } = row;
  return {
    id,
    url,
    guid,
    title,
    description,
    link,
    duration,
    mediaType: row.media_type,
    released: row.released || null,
  };
}

/** A page of a podcast's episodes, the newest first. */
export async function listEpisodes(
  db: Db,
  { podcastId }: PodcastRef,
  { limit, offset = 0 }: { limit: number; offset?: number },
): Promise<{ episodes: Episode[]; total: number }> {
  const all = db.selectFrom('podcast_episodes').where('podcast_id', '=', podcastId ?? 0);
  const { total } = await all.select((eb) => eb.fn.countAll<number>().as('total')).executeTakeFirstOrThrow();
  const rows = await all
    .selectAll()
    .orderBy('released', 'desc')
    .orderBy('id', 'desc')
    .limit(limit)
    .offset(offset)
    .execute();
  return { episodes: rows.map(episodeOf), total };
}

export async function findEpisodeById(db: Db, { podcastId }: PodcastRef, id: number): Promise<Episode | undefined> {
  const all = db
    .selectFrom('podcast_episodes')
    .selectAll()
    .where('podcast_id', '=', podcastId ?? 0);
  const row = await all.where('id', '=', id).executeTakeFirst();
  return row && episodeOf(row);
}

export interface EpisodeName {
  podcast: PodcastRef;
  url: string;
  guid?: string | null;
}

/** The details of each named episode, in order: by its media URL, or else by its guid. */
export async function findEpisodes(db: Db, names: EpisodeName[]): Promise<(Episode | undefined)[]> {
  const found = new Map<EpisodeName, Episode>();
  const groups = Map.groupBy(names, ({ podcast }) => podcast.podcastId);
  groups.delete(null);
  for await (const some of inBatches([...groups], 10)) {
    for (const [podcastId, group] of some) {
      const all = db.selectFrom('podcast_episodes').selectAll().where('podcast_id', '=', podcastId);
      for await (const batch of inBatches(group, 200)) {
        const byUrl = await all
          .where(
            'url_hash',
            'in',
            batch.map(({ url }) => hashOf(url)),
          )
          .execute();
        const byGuid = await all
          .where(
            'key',
            'in',
            batch.map(({ guid }) => hashOf(guid ?? '')),
          )
          .execute();
        for (const name of batch) {
          const row = byUrl.find(({ url }) => url === name.url) ?? byGuid.find(({ guid }) => guid === name.guid);
          if (row) found.set(name, episodeOf(row));
        }
      }
    }
  }
  return names.map((name) => found.get(name));
}
