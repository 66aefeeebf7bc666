import { sql } from 'kysely';
import { listedKey, mediaKey, ownKey } from '../formats/identity-keys.ts';
import { breathe, inBatches } from '../storage/batches.ts';
import { prepared, preparedForList } from '../storage/prepared.ts';
import type { Db } from '../storage/store.ts';
import { isFinish, isUndone, lengthOf, type Play } from '../sync/actions/position.ts';
import type { Feed } from '../sync/identity/feeds.ts';
import { GUID, isNameOf, LEAD_ID, leadIdOf } from '../sync/identity/names.ts';
import { loadShows, spellingIdsOf } from '../sync/identity/shows.ts';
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

/** The latest 1,000 episodes that stand short of their end are searched for unfinished ones, in these steps. */
const RECENT_BATCHES = [20, 80, 300, 600];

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
      'e.id as nameId',
      'e.feed_id as firstFeedId',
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

export const isSameEpisode = (a: EpisodeProgress, b: EpisodeProgress): boolean =>
  a.id === b.id && (a.id !== null || (a.key === b.key && a.feed.id === b.feed.id));

export async function findEpisode(db: Db, feed: Feed, id: number): Promise<EpisodeProgress | undefined> {
  const row = await selectNames(db)
    .where(isNameOf([id]))
    .where(sql`e.feed_id + 0`, 'in', spellingIdsOf(feed.id))
    .executeTakeFirst();
  return row && toEpisode(feed, row);
}

/** An episode by its id alone, if it is the account's. */
export async function findOwnEpisode(db: Db, userId: number, id: number): Promise<EpisodeProgress | undefined> {
  const name = await db
    .selectFrom('episodes')
    .select(['id', 'same_as', 'feed_id'])
    .where('id', '=', id)
    .executeTakeFirst();
  const feed = name && (await findShows(db, userId, [name.feed_id])).get(name.feed_id);
  return feed && findEpisode(db, feed, leadIdOf(name));
}

const namesWithKeys = preparedForList((db, pairs: { feedId: number; key: string }[]) =>
  selectNames(db).where((eb) => eb.or(pairs.map(({ feedId, key }) => eb.and({ 'e.feed_id': feedId, 'e.key': key })))),
);

const selectOwner = prepared((db, { feedId }: { feedId: number }) =>
  db.selectFrom('feeds').select('user_id as userId').where('id', '=', feedId),
);

/** As pairs, for the same reason as `namesByUrl`. */
const namesWithUrls = preparedForList((db, urls: { key: string }[], { userId }: { userId: number }) =>
  selectNames(db).where((eb) => eb.or(urls.map(({ key }) => eb.and({ 'e.user_id': userId, 'e.url_key': key })))),
);

const keyOf = ({ key, ...name }: Name): string => (key ? listedKey({ key }) : ownKey(name));

/** One account's progress in each of these episodes, in order: by its key, or else by its media URL. */
export async function progressOfAll(db: Db, names: (Name & { feed: Feed })[]): Promise<EpisodeProgress[]> {
  const shows = await loadShows(
    db,
    names.map(({ feed }) => feed.id),
  );
  const spellings = new Set(shows.feedIds);
  const label = (feedId: number, text: string): string => `${shows.idOf(feedId)} ${text}`;
  const pairs = names.flatMap((name) => shows.of(name.feed.id).map(({ id }) => ({ feedId: id, key: keyOf(name) })));
  const found = [];
  for await (const batch of inBatches(pairs, 250)) found.push(...(await namesWithKeys(db, batch)));
  const byKey = Map.groupBy(
    found.sort((a, b) => a.nameId - b.nameId),
    (row) => label(row.firstFeedId, row.key),
  );

  const unmatched = names.filter((name) => !byKey.has(label(name.feed.id, keyOf(name))));
  const others = [];
  for await (const batch of inBatches(unmatched, 250)) {
    const urls = batch.map(({ url }) => ({ key: mediaKey(url) }));
    const [owner] = await selectOwner(db, { feedId: batch[0]!.feed.id });
    if (owner) others.push(...(await namesWithUrls(db, urls, owner)));
  }
  const byUrl = Map.groupBy(
    others.filter((row) => spellings.has(row.firstFeedId)).sort((a, b) => a.nameId - b.nameId),
    (row) => label(row.firstFeedId, row.ownUrl),
  );

  return names.map((name) => {
    const [{ feed, url, guid }, key] = [name, keyOf(name)];
    const row =
      byKey.get(label(feed.id, key))?.[0] ??
      byUrl
        .get(label(feed.id, url))
        ?.find((row) => guid === null || (row.guid === null && !byKey.has(label(feed.id, row.key))));
    return row
      ? toEpisode(feed, row)
      : { id: null, feed, guid, key, url, playedAt: null, state: 'unplayed', position: 0, length: null };
  });
}

export const progressIn = (db: Db, feed: Feed, names: Name[]): Promise<EpisodeProgress[]> =>
  progressOfAll(
    db,
    names.map((name) => ({ ...name, feed })),
  );

/**
 * What the user is in the middle of, the latest first, without the shows that they have removed.
 * It comes in batches, since most pages need only the first.
 */
export async function* unfinishedEpisodes(db: Db, userId: number): AsyncGenerator<EpisodeProgress[]> {
  let before = { at: Number.MAX_SAFE_INTEGER, id: 0 };
  for (const size of RECENT_BATCHES) {
    const recent = await selectNames(db)
      .where('e.user_id', '=', userId)
      .where(sql<boolean>`(e.winner_at, e.id) < (${before.at}, ${before.id})`)
      .where('a.position', '>', 0)
      .where((eb) => eb('a.total', 'is', null).or('a.position', '!=', eb.ref('a.total')))
      .orderBy('e.winner_at', 'desc')
      .orderBy('e.id', 'desc')
      .limit(size)
      .execute();
    const rows = recent.filter((row) => progressOf(row).state === 'started');
    const shows = await findShows(
      db,
      userId,
      rows.flatMap((row) => [row.feedId, row.firstFeedId]),
    );
    yield rows.flatMap((row) => {
      const feeds = [shows.get(row.feedId)!, shows.get(row.firstFeedId)!];
      const feed = feeds.find(({ state }) => state === 'subscribed') ?? feeds[0]!;
      return feed.state === 'removed' ? [] : toEpisode(feed, row);
    });
    const last = recent[size - 1];
    if (!last) return;
    before = { at: last.playedAt!, id: last.nameId };
    await breathe();
  }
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
