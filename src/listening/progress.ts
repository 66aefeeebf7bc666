import type { Db } from '../storage/store.ts';
import { totalOf } from '../sync/actions/reads.ts';
import { UNKNOWN_TOTAL } from '../sync/actions/writes.ts';
import type { Feed } from '../sync/identity/feeds.ts';
import { type EpisodeRef, listFavorites } from '../sync/settings.ts';
import { findLibraryFeeds } from './library.ts';

export interface Progress {
  state: 'unplayed' | 'started' | 'played';
  position: number;
  /** Null while no app has reported it. */
  length: number | null;
}

/** An episode with its winner. One that no action has named has no id. */
export interface EpisodeProgress extends EpisodeRef, Progress {
  id: number | null;
  guid: string | null;
  playedAt: number | null;
  /** The media URL first seen, where `url` is that of the winner. */
  firstUrl: string;
}

interface Play {
  position: number | null;
  total: number | null;
  knownTotal: number | null;
}

/** How many of the latest episodes are searched for unfinished ones. */
const RECENT = 1_000;
const MAX_FAVORITES = 500;

export function progressOf(play: Play): Progress {
  const [position, total] = [play.position ?? 0, totalOf(play)];
  const lengths = [total, play.knownTotal].filter((length) => length !== null && length > UNKNOWN_TOTAL);
  const length = lengths[0] ?? null;
  if (position === 0) return { state: 'unplayed', position, length };
  // Apps count an episode as played a little before its end.
  const isOver =
    length === null ? position === total : position === total || position >= length - Math.min(30, length / 20);
  return { state: isOver ? 'played' : 'started', position, length };
}

// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- a query's type is longer than the query
const selectEpisodes = (db: Db) =>
  db
    .selectFrom('episodes as e')
    .leftJoin('actions as a', 'a.id', 'e.winner_id')
    .select(['e.id', 'e.feed_id as feedId', 'e.guid', 'e.url as firstUrl', 'e.winner_at as playedAt'])
    .select(['a.position', 'a.total', 'e.total as knownTotal', (eb) => eb.fn.coalesce('a.url', 'e.url').as('url')]);

type Row = Play & Pick<EpisodeProgress, 'id' | 'guid' | 'url' | 'firstUrl' | 'playedAt'>;

function toEpisode(feed: Feed, row: Row): EpisodeProgress {
  const { id, guid, url, firstUrl, playedAt } = row;
  return { id, feed, guid, url, firstUrl, playedAt, ...progressOf(row) };
}

/** An episode of which the account knows nothing but this. */
export function unplayedEpisode(feed: Feed, url: string, guid: string | null = null): EpisodeProgress {
  return { id: null, feed, guid, url, firstUrl: url, playedAt: null, state: 'unplayed', position: 0, length: null };
}

export async function findEpisode(db: Db, feed: Feed, id: number): Promise<EpisodeProgress | undefined> {
  const row = await selectEpisodes(db).where('e.id', '=', id).where('e.feed_id', '=', feed.id).executeTakeFirst();
  return row && toEpisode(feed, row);
}

/** The account's progress in each of a feed's episodes, in order: by its guid, or else by its media URL. */
export async function progressIn(
  db: Db,
  feed: Feed,
  names: { url: string; guid: string | null }[],
): Promise<EpisodeProgress[]> {
  if (names.length === 0) return [];
  const [urls, guids] = [names.map(({ url }) => url), names.map(({ guid }) => guid ?? '')];
  const rows = await selectEpisodes(db)
    .where('e.feed_id', '=', feed.id)
    .where((eb) => eb('e.guid', 'in', guids).or('e.url', 'in', urls).or('a.url', 'in', urls))
    .orderBy('e.id')
    .execute();
  const unclaimed = rows.filter((row) => row.guid === null || !guids.includes(row.guid));
  return names.map(({ url, guid }) => {
    const row =
      rows.find((row) => guid !== null && row.guid === guid) ??
      unclaimed.find((row) => row.url === url || row.firstUrl === url);
    return row ? toEpisode(feed, row) : unplayedEpisode(feed, url, guid);
  });
}

/** What the user is in the middle of, the latest first, without the feeds that they have removed. */
export async function unfinishedEpisodes(db: Db, userId: number, limit: number): Promise<EpisodeProgress[]> {
  const recent = await selectEpisodes(db)
    .where('e.user_id', '=', userId)
    .where('e.winner_at', 'is not', null)
    .orderBy('e.winner_at', 'desc')
    .limit(RECENT)
    .execute();
  const rows = recent.filter((row) => progressOf(row).state === 'started');
  const feeds = await findLibraryFeeds(
    db,
    userId,
    rows.map((row) => row.feedId),
  );
  const kept = new Map(feeds.filter((feed) => feed.state !== 'removed').map((feed) => [feed.id, feed]));
  return rows.flatMap((row) => (kept.has(row.feedId) ? toEpisode(kept.get(row.feedId)!, row) : [])).slice(0, limit);
}

/** The feed's episodes that an action has named, the last played first. */
export async function episodesOf(db: Db, feed: Feed, offset: number, limit: number): Promise<EpisodeProgress[]> {
  const rows = await selectEpisodes(db)
    .where('e.feed_id', '=', feed.id)
    .orderBy((eb) => eb.fn.coalesce('e.winner_at', eb.lit(0)), 'desc')
    .orderBy('e.id', 'desc')
    .offset(offset)
    .limit(limit)
    .execute();
  return rows.map((row) => toEpisode(feed, row));
}

/** The feed's favourites, with those that no action has named. */
export async function favoritesOf(db: Db, userId: number, feed: Feed): Promise<EpisodeProgress[]> {
  const favorites = (await listFavorites(db, userId)).filter((favorite) => favorite.feed.id === feed.id);
  const urls = favorites.map((favorite) => favorite.url).slice(0, MAX_FAVORITES);
  if (urls.length === 0) return [];
  const rows = await selectEpisodes(db)
    .where('e.feed_id', '=', feed.id)
    .where((eb) => eb('e.url', 'in', urls).or('a.url', 'in', urls))
    .execute();
  const known = new Set(rows.flatMap((row) => [row.url, row.firstUrl]));
  const others = urls.filter((url) => !known.has(url));
  return [...rows.map((row) => toEpisode(feed, row)), ...others.map((url) => unplayedEpisode(feed, url))];
}
