import type { Request } from 'express';
import { type Config, isEnabled } from '../../config.ts';
import type { Context } from '../../context.ts';
import { describeFeeds, type Podcast } from '../../directory/details.ts';
import { invalid } from '../../errors.ts';
import { logoPath } from '../../feeds/covers/stored.ts';
import { findEpisodes } from '../../feeds/episodes.ts';
import { type DescribedEpisode, withDescriptions } from '../../feeds/notes.ts';
import { formatTime } from '../../formats/time.ts';
import { baseUrlOf } from '../../http/addresses.ts';
import { callerOf } from '../../http/caller.ts';
import { queryText } from '../../http/input.ts';
import type { Feed } from '../../sync/identity/feeds.ts';
import type { EpisodeRef } from '../../sync/settings.ts';
import { appOf } from './dialects.ts';

export interface PodcastObject {
  url: string;
  title: string;
  author: string;
  description: string;
  website: string;
  subscribers: number;
  subscribers_last_week: number;
  mygpo_link: string;
  logo_url: string | null;
  scaled_logo_url: string | null;
}

export interface EpisodeObject {
  title: string;
  url: string;
  podcast_title: string;
  podcast_url: string;
  description: string;
  website: string;
  released: string | null;
  mygpo_link: string;
}

function logoSizeOf(req: Request): number {
  const text = queryText(req, 'scale_logo') ?? '64';
  if (!/^[1-9]\d*$/.test(text) || Number(text) > 256)
    throw invalid('"scale_logo" must be a whole number from 1 to 256.');
  return Number(text);
}

/** The podcast's page: the caller's own, else the public one, else `fallback`. With no pages, it is its own site. */
function linkTo(config: Config, base: string, podcast: Podcast, fallback = ''): string {
  const { feedId, podcastId, subscribed, isPublic } = podcast;
  if (!isEnabled(config, 'web')) return podcast.website || podcast.url;
  if (isPublic && !subscribed && isEnabled(config, 'directory')) return `${base}/discover/podcasts/${podcastId}`;
  return base + (feedId === null ? fallback : `/podcasts/${feedId}`);
}

/** Checks `scale_logo` first. `fallbackPage` stands for a podcast that is neither public nor the caller's. */
export function podcastWriter(ctx: Context, req: Request, fallbackPage?: string): (podcast: Podcast) => PodcastObject {
  const [base, size] = [baseUrlOf(ctx.config, req), logoSizeOf(req)];
  const { missingLogo = null } = appOf(req);
  return (podcast) => ({
    url: podcast.url,
    title: podcast.title,
    author: podcast.author,
    description: podcast.description,
    website: podcast.website,
    subscribers: podcast.subscribers,
    subscribers_last_week: podcast.subscribersLastWeek,
    mygpo_link: linkTo(ctx.config, base, podcast, fallbackPage),
    logo_url: podcast.logoKey ? base + logoPath(podcast.logoKey) : missingLogo,
    scaled_logo_url: podcast.logoKey ? base + logoPath(podcast.logoKey, size) : missingLogo,
  });
}

/** The caller's own feeds. */
export async function podcastObjects(ctx: Context, req: Request, feeds: Feed[]): Promise<PodcastObject[]> {
  return (await describeFeeds(ctx, callerOf(req).userId, feeds)).map(podcastWriter(ctx, req));
}

export function episodeObject(
  config: Config,
  base: string,
  podcast: Podcast,
  url: string,
  episode?: DescribedEpisode,
): EpisodeObject {
  return {
    title: episode?.title ?? url,
    url,
    podcast_title: podcast.title,
    podcast_url: podcast.url,
    description: episode?.description ?? '',
    website: episode?.link ?? '',
    released: episode?.released ? formatTime(episode.released) : null,
    mygpo_link: linkTo(config, base, podcast),
  };
}

/** Episodes of the caller's own feeds. */
export async function episodeObjects(
  ctx: Context,
  req: Request,
  refs: (EpisodeRef & { guid?: string })[],
): Promise<EpisodeObject[]> {
  const feeds = [...new Map(refs.map(({ feed }) => [feed.id, feed])).values()];
  const podcasts = new Map(
    (await describeFeeds(ctx, callerOf(req).userId, feeds)).map((podcast) => [podcast.url, podcast]),
  );
  const names = refs.map(({ feed, url, guid }) => ({ podcast: podcasts.get(feed.url)!, url, guid }));
  const episodes = await withDescriptions(ctx.store.db, await findEpisodes(ctx.store.db, names));
  const base = baseUrlOf(ctx.config, req);
  return names.map(({ podcast, url }, index) => episodeObject(ctx.config, base, podcast, url, episodes[index]));
}
