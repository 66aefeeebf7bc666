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
  /** Where its description and notes are. */
  packId: number | null;
  link: string | null;
  mediaType: string | null;
  released: number | null;
  /** Seconds. */
  duration: number | null;
}

export function episodeOf(row: Selectable<PodcastEpisodeTable>): Episode {
  const { id, key, url, guid, title, link, duration } = row;
  return {
    id,
    key,
    url,
    guid,
    title,
    packId: row.pack_id,
    link,
    duration,
    mediaType: row.media_type,
    released: row.released || null,
  };
}

/** A page of a podcast's episodes. */
export async function listEpisodes(
  db: Db,
  { podcastId }: PodcastRef,
  { limit, offset = 0, oldestFirst }: { limit: number; offset?: number; oldestFirst?: boolean },
): Promise<{ episodes: Episode[]; total: number }> {
  const all = db.selectFrom('podcast_episodes').where('podcast_id', '=', podcastId ?? 0);
  const { total } = await all.select((eb) => eb.fn.countAll<number>().as('total')).executeTakeFirstOrThrow();
  const direction = oldestFirst ? 'asc' : 'desc';
  const rows = await all
    .selectAll()
    .orderBy('released', direction)
    .orderBy('id', direction)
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

/** 0 if there is no such episode. */
export async function podcastIdOfEpisode(db: Db, id: number): Promise<number> {
  const row = await db.selectFrom('podcast_episodes').select('podcast_id').where('id', '=', id).executeTakeFirst();
  return row?.podcast_id ?? 0;
}

export async function episodesById(db: Db, ids: number[]): Promise<Map<number | undefined, Episode>> {
  const episodes = new Map<number | undefined, Episode>();
  for await (const batch of inBatches([...new Set(ids)], 200)) {
    for (const row of await db.selectFrom('podcast_episodes').selectAll().where('id', 'in', batch).execute())
      episodes.set(row.id, episodeOf(row));
  }
  return episodes;
}

const BRIEF = ['id', 'podcast_id', 'key', 'url', 'guid', 'duration', 'released'] as const;

/** Enough of an episode to find its progress. */
export type BriefEpisode = Pick<Selectable<PodcastEpisodeTable>, (typeof BRIEF)[number]>;

/** All of a podcast's episodes, the newest first. */
export function briefEpisodes(db: Db, { podcastId }: PodcastRef): Promise<BriefEpisode[]> {
  const all = db
    .selectFrom('podcast_episodes')
    .select(BRIEF)
    .where('podcast_id', '=', podcastId ?? 0);
  return all.orderBy('released', 'desc').orderBy('id', 'desc').execute();
}

/** The last releases of a period among some podcasts, the newest first. */
export async function latestEpisodes(
  db: Db,
  podcastIds: number[],
  { from, to }: { from: number; to: number },
  limit: number,
): Promise<BriefEpisode[]> {
  let latest: BriefEpisode[] = [];
  for await (const ids of inBatches(podcastIds)) {
    // The index alone answers this part.
    const newest = db
      .selectFrom('podcast_episodes')
      .select('id')
      .where('podcast_id', 'in', ids)
      .where((eb) => eb.between('released', from, to))
      .orderBy('released', 'desc')
      .orderBy('id', 'desc')
      .limit(limit);
    latest.push(...(await db.selectFrom('podcast_episodes').select(BRIEF).where('id', 'in', newest).execute()));
    latest = latest.sort((a, b) => b.released - a.released || b.id - a.id).slice(0, limit);
  }
  return latest;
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
  const details = await episodesById(
    db,
    listed.flatMap((episode) => episode?.id ?? []),
  );
  return listed.map((episode) => details.get(episode?.id));
}
