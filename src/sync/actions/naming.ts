import { sql } from 'kysely';
import { inBatches } from '../../storage/batches.ts';
import type { Db } from '../../storage/store.ts';
import type { Reader } from '../delivery/readers.ts';
import type { Spelling } from '../identity/feeds.ts';
import { loadShows, type Shows } from '../identity/shows.ts';
import type { ActionFilter, ActionRow } from './rows.ts';

// Each reader is answered in the spelling that it holds, and where that is unknown, as the action was uploaded.

type Name = Pick<ActionRow, 'feedId' | 'episode'>;

/** A name, with the ids of the first action under it and of the reader's last. */
type UsedName = Name & { firstUse: number | null; usedBy: number | null };

const MAX_EARLIER_URLS = 3;

/** Of the spellings of some shows: those on the device's list and those off it, those on any list, and those that a list once had. */
async function loadHoldings(
  db: Db,
  reader: Reader,
  shows: Shows,
): Promise<Record<'own' | 'dropped' | 'listed' | 'known', Set<number>>> {
  const holdings = {
    own: new Set<number>(),
    dropped: new Set<number>(),
    listed: new Set<number>(),
    known: new Set<number>(),
  };
  for await (const feedIds of inBatches(shows.feedIds)) {
    const query = db.selectFrom('subscriptions').select(['feed_id', 'device_id', 'subscribed']);
    for (const { feed_id, device_id, subscribed } of await query.where('feed_id', 'in', feedIds).execute()) {
      holdings.known.add(feed_id);
      if (subscribed) holdings.listed.add(feed_id);
      if (device_id === reader.deviceId) holdings[subscribed ? 'own' : 'dropped'].add(feed_id);
    }
  }
  return holdings;
}

/** The names of some episodes, the newest first. */
async function loadNames(db: Db, { key }: Reader, episodeIds: number[]): Promise<Map<number, UsedName[]>> {
  if (episodeIds.length === 0) return new Map();
  const names = await db
    .selectFrom('episodes as e')
    .select(['e.same_as', 'e.feed_id as feedId', 'e.url as episode'])
    .select((eb) => {
      const actions = eb.selectFrom('actions as a').whereRef('a.episode_id', '=', 'e.id');
      return [
        actions.select(sql<number | null>`min(a.id)`.as('id')).as('firstUse'),
        actions
          .select(sql<number | null>`max(a.id)`.as('id'))
          .where('a.writer', '=', key)
          .as('usedBy'),
      ];
    })
    .where('e.same_as', 'in', episodeIds)
    .orderBy('e.id', 'desc')
    .execute();
  return Map.groupBy(names, (name) => name.same_as!);
}

/** The media URLs that a reader may have been sent an episode under before it used one of its own. */
function earlierUrls(names: UsedName[]): string[] {
  const ownFrom = Math.min(...names.flatMap((name) => name.usedBy ?? []));
  const earlier = names.filter((name) => !name.usedBy && (name.firstUse ?? Infinity) < ownFrom);
  return ownFrom < Infinity ? earlier.slice(0, MAX_EARLIER_URLS).map((name) => name.episode) : [];
}

/** The rows, each under the feed and media URLs that the reader knows its episode by. */
export async function inReadersTerms(
  db: Db,
  reader: Reader,
  rows: ActionRow[],
  asked?: ActionFilter['feed'],
): Promise<ActionRow[]> {
  const open = rows.filter((row) => row.showId !== null || row.fingerprint !== null);
  if (open.length === 0) return rows;
  const names = await loadNames(db, reader, [
    ...new Set(open.flatMap((row) => (row.fingerprint === null ? [] : row.episodeId))),
  ]);
  const shows = await loadShows(
    db,
    [...open, ...[...names.values()].flat()].map((name) => name.feedId).concat(asked?.id ?? []),
  );
  const { own, dropped, listed, known } = await loadHoldings(db, reader, shows);
  const held = asked ? new Set([asked.id]) : own;

  const among = (ids: Set<number>, feedId: number): Spelling | undefined =>
    [shows.feed(feedId), shows.feed(shows.idOf(feedId)), ...shows.of(feedId)].find(({ id }) => ids.has(id));

  const isHeld = (name: Name): boolean => !!among(held, name.feedId);
  const choices = new Map(
    [...names].map(([episodeId, all]) => {
      const used = all.filter((name) => name.usedBy).sort((a, b) => b.usedBy! - a.usedBy!);
      return [episodeId, { last: used[0], lastHeld: used.find(isHeld), anyHeld: all.find(isHeld) }];
    }),
  );

  function rename(row: ActionRow): ActionRow {
    const { last, lastHeld, anyHeld } = choices.get(row.episodeId) ?? {};
    // It has followed a redirect that nothing else has shown.
    if (last && reader.app.followsMoves && !among(held, last.feedId) && !dropped.has(last.feedId) && !asked) {
      return {
        ...row,
        podcast: shows.feed(last.feedId).url,
        episode: reader.app.matchesByUrl ? last.episode : row.episode,
      };
    }
    const heldName = isHeld(row) ? row : anyHeld;
    const { feedId, episode } = (reader.app.matchesByUrl ? (lastHeld ?? heldName ?? last) : heldName) ?? row;
    // A spelling that has been replaced on every list is of no use to anyone.
    const feed = among(held, feedId) ?? (known.has(feedId) ? among(listed, feedId) : undefined) ?? shows.feed(feedId);
    return { ...row, podcast: feed.url, episode };
  }

  // An app that followed a move may have uploaded one action under both spellings.
  const seen = new Set<string>();
  return rows.flatMap((row) => {
    if (row.showId === null && row.fingerprint === null) return row;
    const named = rename(row);
    const action = `${row.episodeId} ${row.fingerprint ?? row.id} ${named.podcast}`;
    if (seen.has(action)) return [];
    seen.add(action);
    const also =
      reader.app.keepsUnmatchedPlays && row.kind === 'play' ? earlierUrls(names.get(row.episodeId) ?? []) : [];
    return [...new Set([...also, named.episode])].map((episode) => ({ ...named, episode }));
  });
}
