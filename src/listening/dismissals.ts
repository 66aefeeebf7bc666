import * as z from 'zod';
import type { Context } from '../context.ts';
import { DAY } from '../formats/time.ts';
import type { Db } from '../storage/store.ts';
import { writeAccount } from '../sync/delivery/clock.ts';
import type { EpisodeProgress } from './progress.ts';
import { dropTags, indexTags, newTag, readTags, saveTag } from './tags.ts';

const SETTING = 'earmark_dismissed';
const shape = z.object({ key: z.string(), position: z.number(), at: z.number() });

/** How long after its release an episode counts as new. */
export const NEW_FOR = 30 * DAY;

/** An episode stays dismissed until its position changes. */
export async function dismissalTest(db: Db, userId: number): Promise<(episode: EpisodeProgress) => boolean> {
  const dismissalsOf = indexTags(await readTags(db, userId, SETTING, shape));
  return (episode) => dismissalsOf(episode).some(({ value }) => value.position === episode.position);
}

/** Keeps an episode off the lists of new and unfinished ones, or lets it back. No app's state changes. */
export function markDismissed(
  ctx: Context,
  userId: number,
  episode: EpisodeProgress,
  dismissed: boolean,
): Promise<void> {
  return writeAccount(ctx, userId, async (write) => {
    const stored = await readTags(write.tx, userId, SETTING, shape);
    const spent = stored.filter(({ value }) => value.position === 0 && value.at < write.now - 2 * NEW_FOR);
    await dropTags(write, SETTING, [...indexTags(stored)(episode), ...spent]);
    if (dismissed) await saveTag(write, SETTING, newTag(episode, { position: episode.position, at: write.now }));
  });
}
