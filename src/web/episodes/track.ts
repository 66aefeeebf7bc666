import type { Context } from '../../context.ts';
import { PAGE_TYPE } from '../../formats/feed/episode.ts';
import { episodePath, webLink } from '../wording.ts';
import { fieldsOf } from './form.ts';
import type { ShownEpisode } from './shown.ts';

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
