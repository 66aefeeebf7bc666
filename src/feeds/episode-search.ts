import { inBatches } from '../storage/batches.ts';
import type { Db } from '../storage/store.ts';
import { type Episode, episodeOf } from './episodes.ts';

/** A few milliseconds of searching. */
const PODCASTS_AT_ONCE = 50;

/** A page of the podcasts' episodes whose titles hold all the folded words, the newest first. */
export async function searchEpisodes(
  db: Db,
  podcastIds: number[],
  words: string[],
  { limit, offset }: { limit: number; offset: number },
): Promise<{ podcastId: number; episode: Episode }[]> {
  const matches: { id: number; released: number }[] = [];
  for await (const batch of inBatches(words.length > 0 ? podcastIds : [], PODCASTS_AT_ONCE)) {
    const rows = await db
      .selectFrom('podcast_episodes')
      .select(['id', 'released'])
      .where('podcast_id', 'in', batch)
      // Folded words hold no wildcard.
      .where((eb) => eb.and(words.map((word) => eb('title_words', 'like', `%${word}%`))))
      .orderBy('released', 'desc')
      .orderBy('id', 'desc')
      .limit(offset + limit)
      .execute();
    matches.push(...rows);
  }
  const page = matches.sort((a, b) => b.released - a.released || b.id - a.id).slice(offset, offset + limit);
  if (page.length === 0) return [];
  const rows = await db
    .selectFrom('podcast_episodes')
    .selectAll()
    .where(
      'id',
      'in',
      page.map(({ id }) => id),
    )
    .orderBy('released', 'desc')
    .orderBy('id', 'desc')
    .execute();
  return rows.map((row) => ({ podcastId: row.podcast_id, episode: episodeOf(row) }));
}
