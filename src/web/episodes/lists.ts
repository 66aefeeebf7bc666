import type { Context } from '../../context.ts';
import { type BriefEpisode, briefEpisodes, episodesById, latestEpisodes, listEpisodes } from '../../feeds/episodes.ts';
import { DAY } from '../../formats/time.ts';
import { dismissalTest, NEW_FOR } from '../../listening/dismissals.ts';
import { listSubscribed } from '../../listening/library.ts';
import { type EpisodeProgress, progressIn, progressOfAll, unfinishedEpisodes } from '../../listening/progress.ts';
import { inBatches } from '../../storage/batches.ts';
import type { Feed } from '../../sync/identity/feeds.ts';
import { type Podcast, withPodcasts } from '../titles.ts';
import { combine, describeEpisodes, type ShownEpisode } from './shown.ts';

export interface Range {
  offset: number;
  limit: number;
}

type Candidate = BriefEpisode & { feed: Feed; podcast: Podcast };

/** How many of the latest releases are searched for new episodes. */
const MAX_NEW = 1_000;

/** A range of those candidates that pass a test. It reads progress only as far as it has to. */
async function pick(
  { store }: Context,
  candidates: Candidate[],
  isWanted: (episode: EpisodeProgress) => boolean,
  { offset, limit }: Range,
): Promise<ShownEpisode[]> {
  const wanted: [Candidate, EpisodeProgress][] = [];
  for await (const batch of inBatches(candidates, 125)) {
    for (const [index, progress] of (await progressOfAll(store.db, batch)).entries()) {
      if (isWanted(progress)) wanted.push([batch[index]!, progress]);
    }
    if (wanted.length >= offset + limit) break;
  }
  const page = wanted.slice(offset, offset + limit);
  const details = await episodesById(
    store.db,
    page.map(([{ id }]) => id),
  );
  return page.map(([{ id, podcast }, progress]) => combine(progress, podcast, details.get(id)));
}

/** A page of a feed's episodes, with the account's progress. */
export async function feedEpisodes(
  ctx: Context,
  feed: Feed,
  podcast: Podcast,
  { unplayedOnly, ...range }: Range & { oldestFirst: boolean; unplayedOnly: boolean },
): Promise<{ episodes: ShownEpisode[]; total: number }> {
  const { db } = ctx.store;
  if (unplayedOnly) {
    const all = (await briefEpisodes(db, podcast.details)).map((episode) => ({ ...episode, feed, podcast }));
    const episodes = await pick(ctx, range.oldestFirst ? all.reverse() : all, ({ state }) => state !== 'played', range);
    return { episodes, total: all.length };
  }
  const { episodes, total } = await listEpisodes(db, podcast.details, range);
  const progress = await progressIn(db, feed, episodes);
  return { total, episodes: episodes.map((listed, index) => combine(progress[index]!, podcast, listed)) };
}

/** A listed episode and those that its feed has before it, as far as they are not played. */
export async function unplayedUpTo(
  { store }: Context,
  { feed, podcast, listed }: ShownEpisode,
): Promise<EpisodeProgress[]> {
  const all = await briefEpisodes(store.db, podcast.details);
  const first = all.findIndex(({ id }) => id === listed?.id);
  const older = first < 0 ? [] : all.slice(first).reverse();
  return (await progressIn(store.db, feed, older))
    .map((episode, index) => {
      const { guid, duration } = older[index]!;
      return { ...episode, guid: episode.guid ?? guid, length: episode.length ?? (duration || null) };
    })
    .filter(({ state }) => state !== 'played');
}

/** The subscriptions' recent releases that are neither begun nor dismissed, the newest first. */
export async function newEpisodes(ctx: Context, userId: number, range: Range): Promise<ShownEpisode[]> {
  const { db } = ctx.store;
  const subscribed = (await listSubscribed(db, userId)).map((feed) => ({ feed }));
  const shows = await withPodcasts(ctx, userId, subscribed);
  const byPodcast = new Map(shows.map((show) => [show.podcast.details.podcastId ?? 0, show]));
  // Feeds date an episode in their own zone, or not quite truly.
  const period = { from: ctx.now() - NEW_FOR, to: ctx.now() + DAY };
  const latest = await latestEpisodes(db, [...byPodcast.keys()], period, MAX_NEW);
  const isDismissed = await dismissalTest(db, userId);
  return pick(
    ctx,
    latest.map((episode) => ({ ...episode, ...byPodcast.get(episode.podcast_id)! })),
    (episode) => episode.state === 'unplayed' && !isDismissed(episode),
    range,
  );
}

export async function episodesInProgress(
  ctx: Context,
  userId: number,
  { offset, limit }: Range,
): Promise<ShownEpisode[]> {
  const isDismissed = await dismissalTest(ctx.store.db, userId);
  const all: EpisodeProgress[] = [];
  for await (const batch of unfinishedEpisodes(ctx.store.db, userId)) {
    all.push(...batch.filter((episode) => !isDismissed(episode)));
    if (all.length >= offset + limit) break;
  }
  return describeEpisodes(ctx, userId, all.slice(offset, offset + limit));
}
