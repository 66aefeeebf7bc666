import type { Context } from '../context.ts';
import type { Db } from '../storage/store.ts';
import { writeAccount } from '../sync/delivery/clock.ts';
import type { Feed } from '../sync/identity/feeds.ts';
import { findListed } from '../sync/identity/listed.ts';
import { loadShows } from '../sync/identity/shows.ts';
import { changeSettings, type EpisodeRef, listFavorites } from '../sync/settings.ts';
import { findShows } from './library.ts';
import { type EpisodeProgress, isSameEpisode, progressOfAll } from './progress.ts';

// A star is a setting on one media URL under one spelling, and counts for the episode under all its names.

const MAX_FAVORITES = 1_000;

export interface Favorite extends EpisodeProgress {
  /** Where its stars are kept. */
  stars: EpisodeRef[];
}

/** With the spelling that stands for its show. */
type Star = EpisodeRef & { show: Feed };

async function starsOf(db: Db, userId: number): Promise<Star[]> {
  const stars = await listFavorites(db, userId);
  const shows = await findShows(
    db,
    userId,
    stars.map((star) => star.feed.id),
  );
  return stars.map((star) => ({ ...star, show: shows.get(star.feed.id)! }));
}

async function progressOfStars(db: Db, stars: Star[]): Promise<EpisodeProgress[]> {
  const shows = await loadShows(
    db,
    stars.map(({ show }) => show.id),
  );
  const listed = await findListed(
    db,
    stars.map(({ show, url }) => ({ podcastIds: shows.podcastIdsOf(show.id), url })),
  );
  return progressOfAll(
    db,
    stars.map(({ show, url }, index) => ({ guid: null, ...listed[index], url, feed: show })),
  );
}

/** Some shows' favourites, with those that no action has named. */
export async function favoritesOf(db: Db, userId: number, feeds: Feed[]): Promise<Favorite[]> {
  const ids = new Set(feeds.map(({ id }) => id));
  const stars = (await starsOf(db, userId)).filter(({ show }) => ids.has(show.id)).slice(0, MAX_FAVORITES);
  const favorites: Favorite[] = [];
  (await progressOfStars(db, stars)).forEach((episode, index) => {
    const known = favorites.find((favorite) => isSameEpisode(favorite, episode));
    if (known) known.stars.push(stars[index]!);
    else favorites.push({ ...episode, stars: [stars[index]!] });
  });
  return favorites;
}

/** The account's favourites, each once and under the spelling that stands for its show. */
export async function accountFavorites(db: Db, userId: number): Promise<EpisodeRef[]> {
  const named = (await starsOf(db, userId)).map(({ show, url }) => ({ feed: show, url }));
  return [...new Map(named.map((star) => [`${star.feed.id} ${star.url}`, star])).values()];
}

/** A range of them, with their progress. */
export async function favoriteEpisodes(
  db: Db,
  userId: number,
  { offset, limit }: { offset: number; limit: number },
): Promise<EpisodeProgress[]> {
  const stars = (await accountFavorites(db, userId)).slice(offset, offset + limit);
  return progressOfStars(
    db,
    stars.map((star) => ({ ...star, show: star.feed })),
  );
}

export function markFavorite(ctx: Context, userId: number, episode: EpisodeProgress, favorite: boolean): Promise<void> {
  return writeAccount(ctx, userId, async (write) => {
    const known = (await favoritesOf(write.tx, userId, [episode.feed])).find((other) => isSameEpisode(other, episode));
    const change = favorite ? { set: { is_favorite: true } } : { remove: ['is_favorite'] };
    for (const { feed, url } of known?.stars ?? [episode]) {
      await changeSettings(write, { scope: 'episode', podcast: feed.url, episode: url }, change);
    }
  });
}
