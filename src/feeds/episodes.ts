import type { Selectable } from 'kysely';
import type { PodcastEpisodeTable } from '../../db/tables/directory.ts';
import { inBatches } from '../storage/batches.ts';
import type { Db } from '../storage/store.ts';
import { findListed } from '../sync/identity/listed.ts';
import type { PodcastRef } from './podcasts.ts';

/** An episode as its feed describes it. */
export interface Episode {
  id: number;
  key: string;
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
  const { id, key, url, guid, title, description, link, duration } = row;
  return {
    id,
    key,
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

/** The details of each named episode, in order. */
export async function findEpisodes(db: Db, names: EpisodeName[]): Promise<(Episode | undefined)[]> {
  const sought = names.map(({ podcast: { podcastId }, url, guid }) => ({
    podcastIds: podcastId ? [podcastId] : [],
    url,
    guid,
  }));
  const listed = await findListed(db, sought);
  const details = new Map<number | undefined, Episode>();
  for await (const ids of inBatches([...new Set(listed.flatMap((episode) => episode?.id ?? []))], 200)) {
    for (const row of await db.selectFrom('podcast_episodes').selectAll().where('id', 'in', ids).execute())
      details.set(row.id, episodeOf(row));
  }
  return listed.map((episode) => details.get(episode?.id));
}
