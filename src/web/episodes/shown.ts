import type { Context } from '../../context.ts';
import type { Episode } from '../../feeds/episodes.ts';
import { type EpisodeProgress, progressOf } from '../../listening/progress.ts';
import { episodeTitleOf, type Podcast, withTitles } from '../titles.ts';

/** An episode as the account and its feed know it together. */
export interface ShownEpisode extends EpisodeProgress {
  title: string;
  podcast: Podcast;
  listed?: Episode;
  /** Where the audio is now. `url` is where an app last played it from. */
  mediaUrl: string;
}

/** The length that an app measured counts before the one that the feed states. */
export function combine(progress: EpisodeProgress, podcast: Podcast, listed?: Episode): ShownEpisode {
  const length = progress.length ?? (listed?.duration || null);
  const { state } =
    progress.state === 'started' ? progressOf({ ...progress, total: length, knownTotal: length }) : progress;
  const [guid, mediaUrl] = [progress.guid ?? listed?.guid ?? null, listed?.url ?? progress.url];
  return {
    ...progress,
    state,
    length,
    guid,
    podcast,
    listed,
    mediaUrl,
    title: listed?.title ?? episodeTitleOf(mediaUrl),
  };
}

/** Episodes that the account knows, with what their feeds say. */
export async function describeEpisodes(
  ctx: Context,
  userId: number,
  episodes: EpisodeProgress[],
): Promise<ShownEpisode[]> {
  return (await withTitles(ctx, userId, episodes)).map((episode) => combine(episode, episode.podcast, episode.listed));
}
