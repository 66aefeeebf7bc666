import { sql } from 'kysely';
import { breathe } from '../storage/batches.ts';
import type { Db } from '../storage/store.ts';
import type { HistoryFilter, Place } from './history.ts';
import { findLibraryFeeds } from './library.ts';
import type { Feed } from './feeds.ts';
import { NOBODY } from './readers.ts';

export interface Statistics {
  /** Each week's Monday, 00:00 UTC, the oldest first. */
  weeks: { start: number; seconds: number }[];
  top: { feed: Feed; seconds: number }[];
  seconds: number;
  episodes: number;
}

interface Play extends Place {
  episodeId: number;
  feedId: number;
  deviceId: number | null;
  writer: string;
  started: number | null;
  position: number;
  total: number | null;
}

const WEEK = 7 * 86_400;
const FIRST_MONDAY = 4 * 86_400;
const WEEKS = 12;
/** Earlier plays are read too, to know where an episode stood when the period began. */
const LEAD_IN = 4 * WEEK;
const TOP = 5;
const FASTEST_SPEED = 3;
const BATCH = 1_000;

const weekOf = (time: number): number => Math.floor((time - FIRST_MONDAY) / WEEK) * WEEK + FIRST_MONDAY;
const isPoint = (play: Play): boolean => play.started === null || play.started === play.position;

/** The seconds of audio that a play stands for, given the episode's play before it. */
function secondsHeard(play: Play, previous: Play | undefined): number {
  const gain = play.position - (previous?.position ?? 0);
  const elapsed = previous ? play.at - previous.at : Infinity;
  if (!isPoint(play)) {
    // Some apps report one sitting again and again, from the same start. A jump to the end is then a mark.
    const continues = previous?.started === play.started && gain >= 0;
    if (!continues) return play.position - play.started!;
    return play.position === play.total && gain > elapsed * FASTEST_SPEED ? 0 : gain;
  }
  if (play.writer === NOBODY && play.deviceId === null) return 0;
  if (play.position !== play.total) return Math.min(gain, elapsed * FASTEST_SPEED);
  // This is "mark as played", unless an app that only sends points took about as long as listening would.
  const sendsPoints = previous?.writer === play.writer && previous.position > 0 && isPoint(previous);
  return sendsPoints && elapsed * FASTEST_SPEED >= gain && elapsed <= gain * 2 ? gain : 0;
}

async function* playsSince(db: Db, userId: number, start: number): AsyncGenerator<Play[]> {
  for (let after: Place | undefined = { at: start, id: 0 }; after; await breathe()) {
    const plays: Play[] = await db
      .selectFrom('actions as a')
      .innerJoin('episodes as e', 'e.id', 'a.episode_id')
      .select(['a.id', 'a.at', 'a.episode_id as episodeId', 'e.feed_id as feedId', 'a.device_id as deviceId'])
      .select(['a.writer', 'a.started', 'a.position', 'a.total'])
      .where('a.user_id', '=', userId)
      .where(sql<boolean>`(a.at, a.id) > (${after.at}, ${after.id})`)
      .where('a.position', 'is not', null)
      .orderBy('a.at')
      .orderBy('a.id')
      .limit(BATCH)
      .$narrowType<{ position: number }>()
      .execute();
    yield plays;
    after = plays[BATCH - 1];
  }
}

/** The period ends this week, or for someone who has not listened in it, with their last play. */
async function firstWeek(db: Db, userId: number, now: number): Promise<number> {
  const { at } = await db
    .selectFrom('episodes')
    .select((eb) => eb.fn.max('winner_at').as('at'))
    .where('user_id', '=', userId)
    .executeTakeFirstOrThrow();
  const startFor = (end: number): number => weekOf(end) - (WEEKS - 1) * WEEK;
  return startFor(at !== null && at < startFor(now) ? at : now);
}

export async function listeningStatistics(
  db: Db,
  userId: number,
  now: number,
  { feedId, deviceId }: HistoryFilter,
): Promise<Statistics> {
  const start = await firstWeek(db, userId, now);
  const weeks = Array.from({ length: WEEKS }, (_, index) => ({ start: start + index * WEEK, seconds: 0 }));
  const latest = new Map<number, Play>();
  const byFeed = new Map<number, number>();
  const episodes = new Set<number>();
  for await (const plays of playsSince(db, userId, start - LEAD_IN)) {
    for (const play of plays) {
      const seconds = secondsHeard(play, latest.get(play.episodeId));
      latest.set(play.episodeId, play);
      const isWanted = (feedId ?? play.feedId) === play.feedId && (deviceId ?? play.deviceId) === play.deviceId;
      if (seconds <= 0 || play.at < start || !isWanted) continue;
      weeks[Math.min(Math.floor((play.at - start) / WEEK), WEEKS - 1)]!.seconds += seconds;
      byFeed.set(play.feedId, (byFeed.get(play.feedId) ?? 0) + seconds);
      episodes.add(play.episodeId);
    }
  }
  const topIds = [...byFeed]
    .sort((a, b) => b[1] - a[1])
    .slice(0, TOP)
    .map(([id]) => id);
  const top = (await findLibraryFeeds(db, userId, topIds)).map((feed) => ({ feed, seconds: byFeed.get(feed.id)! }));
  return {
    weeks,
    top: top.sort((a, b) => b.seconds - a.seconds),
    seconds: weeks.reduce((sum, week) => sum + week.seconds, 0),
    episodes: episodes.size,
  };
}
