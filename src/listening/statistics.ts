import { sql } from 'kysely';
import { LRUCache } from 'lru-cache';
import { weekStarts } from '../formats/time-zone.ts';
import { turns } from '../runtime/turns.ts';
import type { Db } from '../storage/store.ts';
import { lastStamp } from '../sync/delivery/clock.ts';
import type { Feed } from '../sync/identity/feeds.ts';
import { LEAD_ID } from '../sync/identity/names.ts';
import type { HistoryFilter } from './history.ts';
import { findShows } from './library.ts';
import { countListening, type Heard, MAX_COUNTED } from './time-heard.ts';

export interface Statistics {
  /** Each week's Monday, 00:00 in the listener's zone, the oldest first. */
  weeks: { start: number; seconds: number }[];
  top: { feed: Feed; seconds: number }[];
  seconds: number;
  episodes: number;
}

/** An account's listening in some weeks, as it stood at a stamp. */
interface Tally {
  starts: number[];
  stamp: number;
  /** The account's last episode name, and a sum of the links up to it. */
  census: { links: number | null; lastId: number | null };
  byEpisode: Map<number, Heard[]>;
}

const WEEKS = 12;
const TOP = 5;
/** With more changed episodes than this, all are counted anew. */
const MAX_RECOUNTED = 500;
/** Over all accounts' tallies. It bounds the memory. */
const MAX_KEPT_EPISODES = 60_000;

/** The period ends this week, or for someone who has not listened in it, with their last play. */
async function weeksShown(db: Db, userId: number, now: number, zone: string): Promise<number[]> {
  const { at } = await db
    .selectFrom('episodes')
    .select((eb) => eb.fn.max('winner_at').as('at'))
    .where('user_id', '=', userId)
    .executeTakeFirstOrThrow();
  const latest = weekStarts(now, zone, WEEKS);
  return at !== null && at < latest[0]! ? weekStarts(at, zone, WEEKS) : latest;
}

function censusOf(db: Db, userId: number, upTo: number = Number.MAX_SAFE_INTEGER): Promise<Tally['census']> {
  return db
    .selectFrom('episodes')
    .select(({ fn }) => [fn.sum<number | null>(sql`same_as - id`).as('links'), fn.max('id').as('lastId')])
    .where('user_id', '=', userId)
    .where('id', '<=', upTo)
    .executeTakeFirstOrThrow();
}

/** The episodes with actions that the tally lacks, or undefined if it has to be made anew. */
async function changedSince(db: Db, userId: number, { stamp, census }: Tally): Promise<number[] | undefined> {
  // Linking names gives no action a new stamp.
  if (((await censusOf(db, userId, census.lastId ?? 0)).links ?? 0) !== (census.links ?? 0)) return undefined;
  const rows = await db
    .selectFrom('actions as a')
    .innerJoin('episodes as e', 'e.id', 'a.episode_id')
    .select(LEAD_ID.as('episode_id'))
    .distinct()
    .where('a.user_id', '=', userId)
    .where('a.stamp', '>', stamp)
    .limit(MAX_RECOUNTED + 1)
    .execute();
  return rows.length > MAX_RECOUNTED ? undefined : rows.map((row) => row.episode_id);
}

async function bringUpToDate(db: Db, userId: number, starts: number[], kept: Tally | undefined): Promise<Tally> {
  const old = kept?.starts.join() === starts.join() ? kept : undefined;
  // These are read first, so that a write that comes meanwhile is counted the next time.
  const stamp = await lastStamp(db, userId);
  if (old?.stamp === stamp) return old;
  const current = { starts, stamp, census: await censusOf(db, userId) };
  const changed = old && old.byEpisode.size <= MAX_COUNTED && (await changedSince(db, userId, old));
  if (!old || !changed) return { ...current, byEpisode: await countListening(db, userId, starts) };
  const recounted = changed.length > 0 ? await countListening(db, userId, starts, changed) : [];
  return { ...current, byEpisode: new Map([...old.byEpisode, ...recounted]) };
}

async function sumUp(db: Db, userId: number, { starts, byEpisode }: Tally, filter: HistoryFilter): Promise<Statistics> {
  const weeks = starts.map((start) => ({ start, seconds: 0 }));
  const feedIds = new Set([...byEpisode.values()].flatMap((parts) => parts.map((part) => part.feedId)));
  const shows = await findShows(db, userId, [...feedIds, ...(filter.feedId ? [filter.feedId] : [])]);
  const byShow = new Map<Feed, number>();
  const episodes = new Set<number>();
  for (const [episodeId, parts] of byEpisode) {
    for (const { feedId, deviceId, week, seconds } of parts) {
      const show = shows.get(feedId)!;
      if (shows.get(filter.feedId ?? feedId) !== show || (filter.deviceId ?? deviceId) !== deviceId) continue;
      weeks[week]!.seconds += seconds;
      byShow.set(show, (byShow.get(show) ?? 0) + seconds);
      episodes.add(episodeId);
    }
  }
  const top = [...byShow].map(([feed, seconds]) => ({ feed, seconds }));
  return {
    weeks,
    top: top.sort((a, b) => b.seconds - a.seconds).slice(0, TOP),
    seconds: weeks.reduce((sum, week) => sum + week.seconds, 0),
    episodes: episodes.size,
  };
}

export interface ListeningStatistics {
  /** Does the costly part of `read` ahead of it. */
  count(userId: number, now: number, zone: string): Promise<unknown>;
  read(userId: number, now: number, zone: string, filter: HistoryFilter): Promise<Statistics>;
}

/** Keeps each account's tally, and checks it against the account's clock, so that other instances' writes count too. */
export function listeningStatistics(db: Db): ListeningStatistics {
  const tallies = new LRUCache<number, Tally>({
    maxSize: MAX_KEPT_EPISODES,
    sizeCalculation: ({ byEpisode }) => Math.min(byEpisode.size + 10, MAX_KEPT_EPISODES),
  });
  // A call that comes during a count waits for it, and does not count again.
  const inTurn = turns<number>();
  const count = (userId: number, now: number, zone: string): Promise<Tally> =>
    inTurn(userId, async () => {
      const tally = await bringUpToDate(db, userId, await weeksShown(db, userId, now, zone), tallies.get(userId));
      tallies.set(userId, tally);
      return tally;
    });
  return {
    count,
    read: async (userId, now, zone, filter) => sumUp(db, userId, await count(userId, now, zone), filter),
  };
}
