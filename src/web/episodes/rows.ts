import type { Context } from '../../context.ts';
import { favoritesOf } from '../../listening/favorites.ts';
import { isSameEpisode } from '../../listening/progress.ts';
import { queueTest } from '../../listening/queue.ts';
import { fieldsOf } from './form.ts';
import type { ShownEpisode } from './shown.ts';
import { type Track, trackOf } from './track.ts';

/** What views/parts/episode.eta shows. */
export interface EpisodeRow extends ShownEpisode {
  isFavorite: boolean;
  isQueued: boolean;
  fields: Record<string, string>;
  track?: Track;
}

export async function asRows(ctx: Context, userId: number, episodes: ShownEpisode[]): Promise<EpisodeRow[]> {
  const favorites = await favoritesOf(
    ctx.store.db,
    userId,
    episodes.map(({ feed }) => feed),
  );
  const isQueued = await queueTest(ctx.store.db, userId);
  return episodes.map((episode) => ({
    ...episode,
    isFavorite: favorites.some((favorite) => isSameEpisode(favorite, episode)),
    isQueued: isQueued(episode),
    fields: fieldsOf(episode),
    track: trackOf(ctx, episode),
  }));
}
