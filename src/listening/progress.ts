import { sql } from 'kysely';
import { listedKey, ownKey } from '../formats/identity-keys.ts';
import type { Db } from '../storage/store.ts';
import { isFinish, isUndone, lengthOf, type Play } from '../sync/actions/position.ts';
import type { Feed } from '../sync/identity/feeds.ts';
import { GUID, isNameOf, LEAD_ID } from '../sync/identity/names.ts';
import { spellingIdsOf } from '../sync/identity/shows.ts';
import type { EpisodeRef } from '../sync/settings.ts';
import { findShows } from './library.ts';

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
  /** With the id, it tells whether two of these are one episode. */
  key: string;
  playedAt: number | null;
}

/** An episode as a feed or a form names it. A listed one has a key. */
interface Name {
  url: string;
  guid: string | null;
  key?: string;
}

/** How many of the latest episodes are searched for unfinished ones. */
const RECENT = 1_000;

export function progressOf(play: Play): Progress {
  const position = play.position ?? 0;
  return {
    state: position === 0 ? 'unplayed' : isFinish(play) ? 'played' : 'started',
    position,
    length: lengthOf(play),
  };
}

/** Each name, with its episode's winner. */
// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- a query's type is longer than the query
const selectNames = (db: Db) =>
  db
    .selectFrom('episodes as e')
    .innerJoin('episodes as lead', (join) => join.on('lead.id', '=', LEAD_ID))
    .leftJoin('actions as a', 'a.id', 'lead.winner_id')
    .leftJoin('episodes as played', 'played.id', 'a.episode_id')
    .select([
      'lead.id',
      'e.key',
      'e.url as ownUrl',
      GUID.as('guid'),
      (eb) => eb.fn.coalesce('played.url', 'e.url').as('url'),
    ])
    .select((eb) => eb.fn.coalesce('played.feed_id', 'e.feed_id').as('feedId'))
    .select([
      'a.position',
      'a.total',
      'lead.total as knownTotal',
      'lead.winner_at as playedAt',
      'lead.reset_at as resetAt',
    ]);

type Row = Play & Pick<EpisodeProgress, 'id' | 'guid' | 'key' | 'url' | 'playedAt'> & { resetAt: number | null };

function toEpisode(feed: Feed, row: Row): EpisodeProgress {
  const { id, guid, key, url } = row;
  const [position, playedAt] = isUndone(row) ? [0, row.resetAt] : [row.position, row.playedAt];
  return { id, feed, guid, key, url, playedAt, ...progressOf({ ...row, position }) };
}

export const isSameEpisode = (a: EpisodeProgress, b: EpisodeProgress): boolean => (a.id ?? a.key) === (b.id ?? b.key);

export async function findEpisode(db: Db, feed: Feed, id: number): Promise<EpisodeProgress | undefined> {
  const row = await selectNames(db)
    .where(isNameOf([id]))
    .where(sql`e.feed_id + 0`, 'in', spellingIdsOf(feed.id))
    .executeTakeFirst();
  return row && toEpisode(feed, row);
}

/** The account's progress in each of a show's episodes, in order: by its key, or else by its media URL. */
export async function progressIn(db: Db, feed: Feed, names: Name[]): Promise<EpisodeProgress[]> {
  if (names.length === 0) return [];
  const keys = names.map(({ key, ...name }) => (key ? listedKey({ key }) : ownKey(name)));
  const rows = await selectNames(db)
    .where('e.feed_id', 'in', spellingIdsOf(feed.id))
    .where((eb) =>
      eb('e.key', 'in', keys).or(
        'e.url',
        'in',
        names.map(({ url }) => url),
      ),
    )
    .orderBy('e.id')
    .execute();
  const unclaimed = rows.filter((row) => !keys.includes(row.key));
  return names.map(({ url, guid }, index) => {
    const key = keys[index]!;
    const row =
      rows.find((row) => row.key === key) ?? (guid === null ? rows : unclaimed).find((row) => row.ownUrl === url);
    return row
      ? toEpisode(feed, row)
      : { id: null, feed, guid, key, url, playedAt: null, state: 'unplayed', position: 0, length: null };
  });
}

/** What the user is in the middle of, the latest first, without the shows that they have removed. */
export async function unfinishedEpisodes(db: Db, userId: number, limit: number): Promise<EpisodeProgress[]> {
  const recent = await selectNames(db)
    .select('e.feed_id as firstFeedId')
    .where('e.user_id', '=', userId)
    .where('e.winner_at', 'is not', null)
    .orderBy('e.winner_at', 'desc')
    .limit(RECENT)
    .execute();
  const rows = recent.filter((row) => progressOf(row).state === 'started');
  const shows = await findShows(
    db,
    userId,
    rows.flatMap((row) => [row.feedId, row.firstFeedId]),
  );
  const episodes = rows.flatMap((row) => {
    const feeds = [shows.get(row.feedId)!, shows.get(row.firstFeedId)!];
    const feed = feeds.find(({ state }) => state === 'subscribed') ?? feeds[0]!;
    return feed.state === 'removed' ? [] : toEpisode(feed, row);
  });
  return episodes.slice(0, limit);
}

/** The show's episodes that an action has named, the last played first. */
export async function episodesOf(db: Db, feed: Feed, offset: number, limit: number): Promise<EpisodeProgress[]> {
  const newestNames = db
    .selectFrom('episodes as e')
    .select((eb) => eb.fn.max('e.id').as('id'))
    .where('e.feed_id', 'in', spellingIdsOf(feed.id))
    .groupBy(LEAD_ID);
  const rows = await selectNames(db)
    .where('e.id', 'in', newestNames)
    .orderBy((eb) => eb.fn.coalesce('lead.winner_at', eb.lit(0)), 'desc')
    .orderBy('lead.id', 'desc')
    .offset(offset)
    .limit(limit)
    .execute();
  return rows.map((row) => toEpisode(feed, row));
}
