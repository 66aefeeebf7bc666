import { sql } from 'kysely';
import { WEEK } from '../formats/time.ts';
import { breathe } from '../storage/batches.ts';
import type { Db } from '../storage/store.ts';
import { NOBODY } from '../sync/delivery/readers.ts';
import { isNameOf, LEAD_ID } from '../sync/identity/names.ts';
import type { Place } from './history.ts';

/** The listening to one episode, in one week, on one device. */
export interface Heard {
  feedId: number;
  deviceId: number | null;
  /** Counted from the start of the period. */
  week: number;
  seconds: number;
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

/** Earlier plays are read too, to know where an episode stood when the period began. */
const LEAD_IN = 4 * WEEK;
const FASTEST_SPEED = 3;
const BATCH = 1_000;
/** Further episodes of one period are not counted. It bounds the memory. */
export const MAX_COUNTED = 50_000;

const isPoint = (play: Play): boolean => play.started === null || play.started === play.position;

/** Where an episode stood in a file or on another server. Marks, which Earmark also writes, have a start. */
const isImported = (play: Play): boolean => play.writer === NOBODY && play.deviceId === null && play.started === null;

/** An imported position says only what had been heard before the first play here, and nothing of how fast. */
function playBefore(play: Play, latest: Play | undefined): Play | undefined {
  if (!latest || !isImported(latest)) return latest;
  return latest.position < play.position ? { ...latest, at: -Infinity } : undefined;
}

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

async function* playsSince(db: Db, userId: number, start: number, episodeIds?: number[]): AsyncGenerator<Play[]> {
  for (let after: Place | undefined = { at: start, id: 0 }; after; await breathe()) {
    const plays: Play[] = await db
      .selectFrom('actions as a')
      .innerJoin('episodes as e', 'e.id', 'a.episode_id')
      .select(['a.id', 'a.at', LEAD_ID.as('episodeId'), 'e.feed_id as feedId', 'a.device_id as deviceId'])
      .select(['a.writer', 'a.started', 'a.position', 'a.total'])
      .where((eb) => (episodeIds ? isNameOf(episodeIds) : eb('a.user_id', '=', userId)))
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

/** What was heard in the weeks that begin at `weeks`, by episode: of the whole account, or of some of its episodes. */
export async function countListening(
  db: Db,
  userId: number,
  weeks: number[],
  episodeIds?: number[],
): Promise<Map<number, Heard[]>> {
  const start = weeks[0]!;
  const latest = new Map<number, Play>();
  const byEpisode = new Map<number, Heard[]>(episodeIds?.map((id) => [id, []]));
  for await (const plays of playsSince(db, userId, start - LEAD_IN, episodeIds)) {
    for (const play of plays) {
      const { episodeId, feedId, deviceId, at } = play;
      const before = latest.get(episodeId);
      if (before ? isImported(play) && !isImported(before) : latest.size === MAX_COUNTED) continue;
      const seconds = secondsHeard(play, playBefore(play, before));
      latest.set(episodeId, play);
      if (seconds <= 0 || at < start) continue;
      const week = weeks.findLastIndex((begins) => begins <= at);
      const parts = byEpisode.get(episodeId) ?? [];
      const part = parts.find((heard) => heard.week === week && heard.deviceId === deviceId);
      if (part) part.seconds += seconds;
      else byEpisode.set(episodeId, [...parts, { feedId, deviceId, week, seconds }]);
    }
  }
  return byEpisode;
}
