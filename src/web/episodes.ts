import type { Context } from '../context.ts';
import { notFound } from '../errors.ts';
import { type Episode, findEpisodeById } from '../feeds/episodes.ts';
import { PAGE_TYPE } from '../formats/feed/episode.ts';
import { cleanUrl } from '../formats/url.ts';
import { favoritesOf } from '../listening/favorites.ts';
import { requireLibraryFeed } from '../listening/library.ts';
import { type EpisodeProgress, findEpisode, isSameEpisode, progressIn, progressOf } from '../listening/progress.ts';
import { queueTest } from '../listening/queue.ts';
import { idOf, toId, type UserVisit } from './routing.ts';
import { describePodcast, episodeTitleOf, type Podcast, withTitles } from './titles.ts';
import { episodePath, webLink } from './wording.ts';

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

/** A form names an episode by its id in the feed (`item`), its id in the account, and its media URL. */
export function fieldsOf({ listed, id, url }: ShownEpisode): Record<string, string> {
  return { ...(id && { episode: `${id}` }), ...(listed && { item: `${listed.id}` }), url };
}

export async function episodeOfForm(ctx: Context, { req, user, form }: UserVisit): Promise<ShownEpisode> {
  const { db } = ctx.store;
  const feed = await requireLibraryFeed(db, user.userId, idOf(req));
  const podcast = await describePodcast(ctx, user.userId, feed);
  const [item, id, url] = [toId(form.text('item')), toId(form.text('episode')), cleanUrl(form.text('url'))];
  const listed = item === undefined ? undefined : await findEpisodeById(db, podcast.details, item);
  const name = listed ?? (url ? { url, guid: null } : undefined);
  const known = id === undefined ? undefined : await findEpisode(db, feed, id);
  const progress = known ?? (name && (await progressIn(db, feed, [name]))[0]);
  if (!progress) throw notFound('There is no such episode in this podcast.');
  return listed ? combine(progress, podcast, listed) : (await describeEpisodes(ctx, user.userId, [progress]))[0]!;
}

/** What the player needs of an episode. views/assets/scripts/sitting.js has the same type. */
export interface Track {
  key: string;
  media: string;
  isVideo: boolean;
  title: string;
  podcast: string;
  cover?: string;
  page?: string;
  /** Where its calls go, and the fields that name it. */
  path: string;
  fields: Record<string, string>;
}

const VIDEO_FILE = /^[^?#]*\.(mp4|m4v|mov|webm)([?#]|$)/i;

export function trackOf({ config: { basePath } }: Context, episode: ShownEpisode): Track | undefined {
  const { feed, listed, podcast, title } = episode;
  const [media, page] = [webLink(episode.mediaUrl), episodePath(listed, episode.id)];
  if (!media || listed?.mediaType === PAGE_TYPE) return undefined;
  return {
    key: `${feed.id}-${listed?.id ?? episode.key}`,
    media,
    isVideo: listed?.mediaType ? listed.mediaType.startsWith('video/') : VIDEO_FILE.test(media),
    title,
    podcast: podcast.title,
    cover: podcast.logo && basePath + podcast.logo.large,
    page: page && basePath + page,
    path: `${basePath}/podcasts/${feed.id}`,
    fields: fieldsOf(episode),
  };
}

/** What views/parts/episode.eta shows. */
export interface EpisodeRow extends ShownEpisode {
  isFavorite: boolean;
  isQueued: boolean;
  fields: Record<string, string>;
  track?: Track;
}

export async function asRows(ctx: Context, userId: number, episodes: ShownEpisode[]): Promise<EpisodeRow[]> {
  const favorites = await favoritesOf(
    ctx.store.db,
    userId,
    episodes.map(({ feed }) => feed),
  );
  const isQueued = await queueTest(ctx.store.db, userId);
  return episodes.map((episode) => ({
    ...episode,
    isFavorite: favorites.some((favorite) => isSameEpisode(favorite, episode)),
    isQueued: isQueued(episode),
    fields: fieldsOf(episode),
    track: trackOf(ctx, episode),
  }));
}
