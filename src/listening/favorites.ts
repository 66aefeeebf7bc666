import type { Context } from '../context.ts';
import type { Db } from '../storage/store.ts';
import { writeAccount } from '../sync/delivery/clock.ts';
import type { Feed } from '../sync/identity/feeds.ts';
import { findListed } from '../sync/identity/listed.ts';
import { loadShows } from '../sync/identity/shows.ts';
import { changeSettings, type EpisodeRef, listFavorites } from '../sync/settings.ts';
import { findShows } from './library.ts';
import { type EpisodeProgress, isSameEpisode, progressIn } from './progress.ts';

// A star is a setting on one media URL under one spelling, and counts for the episode under all its names.

const MAX_FAVORITES = 500;

export interface Favorite extends EpisodeProgress {
  /** Where its stars are kept. */
  stars: EpisodeRef[];
}

/** A show's favourites, with those that no action has named. */
export async function favoritesOf(db: Db, userId: number, feed: Feed): Promise<Favorite[]> {
  const shows = await loadShows(db, [feed.id]);
  const stars = (await listFavorites(db, userId))
    .filter((star) => shows.feedIds.includes(star.feed.id))
    .slice(0, MAX_FAVORITES);
  const podcastIds = shows.podcastIdsOf(feed.id);
  const listed = await findListed(
    db,
    stars.map(({ url }) => ({ podcastIds, url })),
  );
  const episodes = await progressIn(
    db,
    feed,
    stars.map(({ url }, index) => ({ guid: null, ...listed[index], url })),
  );
  const favorites: Favorite[] = [];
  episodes.forEach((episode, index) => {
    const known = favorites.find((favorite) => isSameEpisode(favorite, episode));
    if (known) known.stars.push(stars[index]!);
    else favorites.push({ ...episode, stars: [stars[index]!] });
  });
  return favorites;
}

/** The account's favourites, each once and under the spelling that stands for its show. */
export async function accountFavorites(db: Db, userId: number): Promise<EpisodeRef[]> {
  const stars = await listFavorites(db, userId);
  const shows = await findShows(
    db,
    userId,
    stars.map((star) => star.feed.id),
  );
  const named = stars.map(({ feed, url }) => ({ feed: shows.get(feed.id)!, url }));
  return [...new Map(named.map((star) => [`${star.feed.id} ${star.url}`, star])).values()];
}

export function markFavorite(ctx: Context, userId: number, episode: EpisodeProgress, favorite: boolean): Promise<void> {
  return writeAccount(ctx, userId, async (write) => {
    const known = (await favoritesOf(write.tx, userId, episode.feed)).find((other) => isSameEpisode(other, episode));
    const change = favorite ? { set: { is_favorite: true } } : { remove: ['is_favorite'] };
    for (const { feed, url } of known?.stars ?? [episode]) {
      await changeSettings(write, { scope: 'episode', podcast: feed.url, episode: url }, change);
    }
  });
}
