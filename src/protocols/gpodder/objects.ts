import type { Request } from 'express';
import type { Context } from '../../context.ts';
import { baseUrlOf } from '../../http/addresses.ts';
import type { Feed } from '../../sync/feeds.ts';
import type { EpisodeRef } from '../../sync/settings.ts';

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

export function podcastObjects(ctx: Context, req: Request, feeds: Feed[]): Promise<PodcastObject[]> {
  const base = baseUrlOf(ctx.config, req);
  return Promise.resolve(
    feeds.map(({ id, url, title }) => ({
      url,
      title: title ?? url,
      author: '',
      description: '',
      website: '',
      subscribers: 0,
      subscribers_last_week: 0,
      mygpo_link: `${base}/podcasts/${id}`,
      logo_url: null,
      scaled_logo_url: null,
    })),
  );
}

export function episodeObjects(ctx: Context, req: Request, episodes: EpisodeRef[]): Promise<EpisodeObject[]> {
  const base = baseUrlOf(ctx.config, req);
  return Promise.resolve(
    episodes.map(({ feed, url }) => ({
      title: url,
      url,
      podcast_title: feed.title ?? feed.url,
      podcast_url: feed.url,
      description: '',
      website: '',
      released: null,
      mygpo_link: `${base}/podcasts/${feed.id}`,
    })),
  );
}
