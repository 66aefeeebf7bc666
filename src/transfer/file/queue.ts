import type { LibraryItems } from '../../formats/library/items.ts';
import { findShows } from '../../listening/library.ts';
import { progressOfAll } from '../../listening/progress.ts';
import { MAX_QUEUED, placeInQueue, queueTest, readQueue } from '../../listening/queue.ts';
import { ensureFeeds } from '../../sync/identity/feeds.ts';
import type { ImportRun } from '../run.ts';

/** Puts an app's queue behind what is in Up next already. Its episodes' positions have to be stored first. */
export async function mergeQueue(run: ImportRun, items: LibraryItems['queued'][]): Promise<void> {
  const { ctx, userId } = run;
  const { db } = ctx.store;
  const podcasts = items.map(({ podcast }) => podcast);
  const feeds = await run.write((write) => ensureFeeds(write, podcasts));
  const ids = podcasts.map((url) => feeds.get(url)!.id);
  const shows = await findShows(db, userId, ids);
  const episodes = await progressOfAll(
    db,
    items.map(({ episode, guid }, index) => ({ feed: shows.get(ids[index]!)!, url: episode, guid: guid ?? null })),
  );
  const isQueued = await queueTest(db, userId);
  let room = MAX_QUEUED - (await readQueue(db, userId)).length;
  for (const [index, episode] of episodes.entries()) {
    run.options.signal?.throwIfAborted();
    if (isQueued(episode)) run.count('queued episodes', 1, 0);
    else if (shows.get(ids[index]!)!.state === 'removed')
      run.skip('queued episodes of a podcast that you have removed');
    else if (episode.state === 'played' && episode.playedAt! > (items[index]!.finishedAt ?? -1)) {
      run.skip('queued episodes that you have finished since');
    } else if (room <= 0) run.skip(`queued episodes beyond the ${MAX_QUEUED} that Up next holds`);
    else {
      const isNew = (await placeInQueue(ctx, userId, episode, (place) => place ?? MAX_QUEUED)) === undefined;
      room -= Number(isNew);
      run.count('queued episodes', 1, Number(isNew));
    }
  }
}
