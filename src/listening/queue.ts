import * as z from 'zod';
import type { Context } from '../context.ts';
import { overLimit } from '../errors.ts';
import type { Db } from '../storage/store.ts';
import { writeAccount } from '../sync/delivery/clock.ts';
import { type EpisodeProgress, progressOfAll } from './progress.ts';
import { dropTags, indexTags, newTag, readTags, saveTag, type Tag } from './tags.ts';

const SETTING = 'earmark_up_next';
export const MAX_QUEUED = 100;

/** `finishedAt` is of an episode that was queued to be heard again. */
const shape = z.object({ key: z.string(), place: z.number(), finishedAt: z.number().nullable() });
type Entry = Tag<z.infer<typeof shape>>;

/** A finish takes an episode off, whichever app it comes from, and undoing the finish puts it back. */
const isWaiting = ({ value }: Entry, { state, playedAt }: EpisodeProgress): boolean =>
  state !== 'played' || playedAt === value.finishedAt;

/** Apps can write the setting too, on any number of episodes. */
const MAX_CONSIDERED = 5 * MAX_QUEUED;

async function readEntries(db: Db, userId: number): Promise<Entry[]> {
  const entries = await readTags(db, userId, SETTING, shape);
  return entries.sort((a, b) => a.value.place - b.value.place).slice(0, MAX_CONSIDERED);
}

async function waitingOf(db: Db, ordered: Entry[]): Promise<{ entry: Entry; episode: EpisodeProgress }[]> {
  const episodes = await progressOfAll(
    db,
    ordered.map(({ feed, url, value }) => ({ feed, url, key: value.key, guid: null })),
  );
  return ordered
    .map((entry, index) => ({ entry, episode: episodes[index]! }))
    .filter(({ entry, episode }) => isWaiting(entry, episode))
    .slice(0, MAX_QUEUED);
}

export async function readQueue(db: Db, userId: number): Promise<EpisodeProgress[]> {
  return (await waitingOf(db, await readEntries(db, userId))).map(({ episode }) => episode);
}

export async function queueTest(db: Db, userId: number): Promise<(episode: EpisodeProgress) => boolean> {
  const entriesOf = indexTags(await readEntries(db, userId));
  return (episode) => entriesOf(episode).some((entry) => isWaiting(entry, episode));
}

/**
 * Puts an episode at the place that `placeFor` makes of its present one, or takes it off if that gives none.
 * Places count from 0. Returns the place that it had.
 */
export function placeInQueue(
  ctx: Context,
  userId: number,
  episode: EpisodeProgress,
  placeFor: (present: number | undefined) => number | undefined,
): Promise<number | undefined> {
  return writeAccount(ctx, userId, async (write) => {
    const stored = await readEntries(write.tx, userId);
    const own = indexTags(stored)(episode);
    const waiting = (await waitingOf(write.tx, stored)).map(({ entry }) => entry);
    const index = waiting.findIndex((entry) => own.includes(entry));
    const present = index < 0 ? undefined : index;
    const place = placeFor(present);
    const queue = waiting.filter((entry) => !own.includes(entry));
    if (place !== undefined) {
      if (queue.length >= MAX_QUEUED) throw overLimit(`Up next holds ${MAX_QUEUED} episodes. Take one off first.`);
      const finishedAt = episode.state === 'played' ? episode.playedAt : null;
      queue.splice(Math.max(place, 0), 0, newTag(episode, { place: -1, finishedAt }));
    }
    await dropTags(
      write,
      SETTING,
      stored.filter((entry) => !queue.includes(entry)),
    );
    for (const [place, entry] of queue.entries()) {
      if (entry.value.place !== place) await saveTag(write, SETTING, { ...entry, value: { ...entry.value, place } });
    }
    return present;
  });
}
