import type { AnnouncementTable } from '../../db/tables/directory.ts';
import type { Context } from '../context.ts';
import { listedKey } from '../formats/identity-keys.ts';
import { DAY } from '../formats/time.ts';
import { breathe, inBatches } from '../storage/batches.ts';
import { unlessDiskIsFull } from '../storage/faults.ts';
import type { Db } from '../storage/store.ts';
import { writeAccount } from '../sync/delivery/clock.ts';
import type { DeviceReader } from '../sync/delivery/readers.ts';
import type { Window } from '../sync/delivery/windows.ts';
import type { Feed } from '../sync/identity/feeds.ts';
import { podcastHash } from '../sync/identity/podcast-rows.ts';
import { spellingIdsOf } from '../sync/identity/shows.ts';
import { type Episode, episodeOf } from './episodes.ts';

// Cursors are an account's stamps, which a fetch knows nothing of. So episodes are stamped when a device next asks.

/** Of a feed that is new to a device, or on a read from 0, only the latest episodes are news. */
const LATEST = 10;
/** More wait for the next request. */
const MAX_ANNOUNCED = 1_000;
/** In stamps, which are about seconds: how far back a cursor may be and still bring all episodes since. */
const KEPT_FOR = 30 * DAY;

type Run = Pick<AnnouncementTable, 'podcast_id' | 'after_id' | 'last_id'>;

export interface NewEpisode {
  feed: Feed;
  episode: Episode;
}

/** The podcasts on a device's list, each with its last episode and the last that the device was told of. */
function podcastsOn(
  db: Db,
  deviceId: number,
): Promise<(Feed & { podcast_id: number; last: number; told: number | null })[]> {
  return db
    .selectFrom('subscriptions as s')
    .innerJoin('feeds as f', 'f.id', 's.feed_id')
    .innerJoin('podcasts as p', (join) => join.on('p.url_hash', '=', podcastHash))
    .select(['f.id', 'f.url', 'f.title', 'p.id as podcast_id', 'p.last_episode_id as last'])
    .select((eb) =>
      eb
        .selectFrom('announcements as a')
        .select('a.last_id')
        .where('a.device_id', '=', deviceId)
        .whereRef('a.podcast_id', '=', 'p.id')
        .orderBy('a.stamp', 'desc')
        .limit(1)
        .as('told'),
    )
    .where('s.device_id', '=', deviceId)
    .where('s.subscribed', '=', 1)
    .where('p.last_episode_id', '>', 0)
    .execute();
}

async function idsIn(db: Db, run: Run, order: 'asc' | 'desc', limit: number): Promise<number[]> {
  const rows = await db
    .selectFrom('podcast_episodes')
    .select('id')
    .where('podcast_id', '=', run.podcast_id)
    .where('id', '>', run.after_id)
    .where('id', '<=', run.last_id)
    .where('backlog', '=', 0)
    .orderBy('id', order)
    .limit(limit)
    .execute();
  return rows.map((row) => row.id).sort((a, b) => a - b);
}

async function untoldRuns(db: Db, deviceId: number): Promise<Run[]> {
  const runs: Run[] = [];
  let room = MAX_ANNOUNCED;
  for (const { podcast_id, last, told } of await podcastsOn(db, deviceId)) {
    if (last <= (told ?? 0)) continue;
    if (room < LATEST) break;
    const run = { podcast_id, after_id: told ?? 0, last_id: last };
    const ids = await (told === null ? idsIn(db, run, 'desc', LATEST) : idsIn(db, run, 'asc', room));
    if (ids[0]) runs.push({ podcast_id, after_id: ids[0] - 1, last_id: ids.at(-1)! });
    room -= ids.length;
    await breathe();
  }
  return runs;
}

/** Stamps the episodes that the device has not been told of. It comes before the read, whose cursor then covers them. */
export async function announceEpisodes(ctx: Context, { userId, deviceId }: DeviceReader, since: number): Promise<void> {
  const runs = await untoldRuns(ctx.store.db, deviceId);
  if (runs.length === 0) return;
  await writeAccount(ctx, userId, async ({ tx, stamp }) => {
    for await (const batch of inBatches(runs)) {
      await tx
        .deleteFrom('announcements')
        .where('device_id', '=', deviceId)
        .where(
          'podcast_id',
          'in',
          batch.map((run) => run.podcast_id),
        )
        .where('stamp', '<', Math.min(stamp, since || stamp) - KEPT_FOR)
        .execute();
      await tx
        .insertInto('announcements')
        .values(batch.map((run) => ({ ...run, device_id: deviceId, stamp, since })))
        .execute();
    }
  }).catch(unlessDiskIsFull);
}

/** An episode that the user has acted on is no longer new. */
async function untouched(db: Db, feedId: number, episodes: Episode[]): Promise<Episode[]> {
  const touched = await db
    .selectFrom('episodes')
    .select(['url', 'key'])
    .where('feed_id', 'in', spellingIdsOf(feedId))
    .where((eb) =>
      eb(
        'url',
        'in',
        episodes.map(({ url }) => url),
      ).or('key', 'in', episodes.map(listedKey)),
    )
    .execute();
  return episodes.filter(
    (episode) => !touched.some(({ url, key }) => url === episode.url || key === listedKey(episode)),
  );
}

/** The new episodes of a read's window. */
export async function announcedEpisodes(
  ctx: Context,
  { deviceId }: DeviceReader,
  window: Window,
): Promise<NewEpisode[]> {
  const { db } = ctx.store;
  const runs = await db
    .selectFrom('announcements')
    .select(({ fn }) => ['podcast_id', fn.min('after_id').as('after_id'), fn.max('last_id').as('last_id')])
    .where('device_id', '=', deviceId)
    .where('stamp', '<', window.cursor)
    // An app may send its own clock, which may be ahead of the stamp that its request made.
    .where((eb) => eb('stamp', '>=', window.since).or('since', '=', window.since))
    .groupBy('podcast_id')
    .execute();
  if (runs.length === 0) return [];
  const feeds = new Map((await podcastsOn(db, deviceId)).map((feed) => [feed.podcast_id, feed]));
  const news: NewEpisode[] = [];
  for (const run of runs) {
    const feed = feeds.get(run.podcast_id);
    if (!feed) continue;
    const ids = await idsIn(db, run, 'desc', window.since === 0 ? LATEST : Number.MAX_SAFE_INTEGER);
    for await (const batch of inBatches(ids, 200)) {
      const rows = await db.selectFrom('podcast_episodes').selectAll().where('id', 'in', batch).orderBy('id').execute();
      if (rows.length > 0)
        news.push(...(await untouched(db, feed.id, rows.map(episodeOf))).map((episode) => ({ feed, episode })));
    }
    await breathe();
  }
  return news;
}
