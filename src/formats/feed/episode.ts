import { fileOf } from '../feed-urls.ts';
import { parseDuration, parseFeedDate } from './dates.ts';
import { childrenOf, firstOf, type FeedElement } from './elements.ts';
import { type Notes, notesOf } from './notes.ts';
import { identifier, line, lineOf, pageOf, proseOf, urlIn } from './values.ts';

export interface ParsedEpisode {
  /** The enclosure's URL. */
  url: string;
  mediaType?: string;
  guid?: string;
  title?: string;
  link?: string;
  /** Plain text. */
  description?: string;
  notes?: Notes;
  /** Unix seconds. */
  released?: number;
  /** Seconds. */
  duration?: number;
}

/** The media type of an episode that is watched on its web page, which is then its URL. */
export const PAGE_TYPE = 'text/html';

interface Media {
  url: string;
  type?: string;
  medium?: string;
  duration: string;
}

/** An item's episode; an item with nothing to play has none. */
export function episodeOf(item: FeedElement): ParsedEpisode | undefined {
  const [group] = childrenOf(item, 'media:group');
  const media = mediaOf(item, group);
  if (!media) return undefined;
  return {
    url: media.url,
    mediaType: media.type,
    guid: firstOf(item, ['guid', 'id'], ({ text }) => identifier(text)) ?? identifier(item.attributes['rdf:about']),
    title: firstOf(item, ['title', 'itunes:title'], lineOf),
    link: pageOf(item),
    description:
      firstOf(item, ['description', 'summary', 'itunes:summary', 'content:encoded', 'content'], proseOf) ??
      firstOf(item, ['dc:description', 'media:description', 'itunes:subtitle'], proseOf) ??
      firstOf(group, ['media:description'], proseOf),
    notes: notesOf(item, group),
    released: firstOf(item, ['pubdate', 'published', 'issued', 'dc:date', 'updated', 'modified'], ({ text }) =>
      parseFeedDate(text),
    ),
    duration: firstOf(item, ['itunes:duration'], ({ text }) => parseDuration(text)) ?? parseDuration(media.duration),
  };
}

/** Prefers sound or video, since some feeds enclose a cover or a transcript first. */
function mediaOf(item: FeedElement, group?: FeedElement): Media | undefined {
  const enclosures = [
    ...childrenOf(item, 'enclosure'),
    ...childrenOf(item, 'link').filter(({ attributes }) => attributes.rel === 'enclosure'),
    ...childrenOf(item, 'enc:enclosure'),
  ].flatMap(readMedia);
  const others = [...childrenOf(item, 'media:content'), ...childrenOf(group, 'media:content')].flatMap(readMedia);
  return (
    enclosures.find(isPlayable) ??
    enclosures.find((media) => !isImage(media)) ??
    others.find(isPlayable) ??
    videoPageOf(item, group, others)
  );
}

/** A video channel offers no file, only a player to embed. */
function videoPageOf(item: FeedElement, group: FeedElement | undefined, contents: Media[]): Media | undefined {
  const embedded = contents.find(
    ({ type, medium }) => type === 'application/x-shockwave-flash' || (type === PAGE_TYPE && medium === 'video'),
  );
  const hasPlayer = [item, group]
    .flatMap((parent) => [parent, ...childrenOf(parent, 'media:content')])
    .some((parent) => childrenOf(parent, 'media:player').length > 0);
  const url = (embedded || hasPlayer) && pageOf(item);
  return url ? { url, type: PAGE_TYPE, duration: embedded?.duration ?? '' } : undefined;
}

function isPlayable({ url, type, medium = '' }: Media): boolean {
  if (type && type !== 'application/octet-stream') return /^(audio|video)\//.test(type);
  return /^(audio|video)$/.test(medium) || !!fileOf(url);
}

/** Some hosts give a sound file the type of its cover. */
const isImage = ({ url, type }: Media): boolean =>
  type ? type.startsWith('image/') && !fileOf(url) : /^[^?]*\.(jpe?g|png|gif|webp|avif|svg)(\?|$)/i.test(url);

function readMedia(element: FeedElement): Media[] {
  const { attributes } = element;
  const url = urlIn(element, attributes.url ?? attributes.href ?? attributes['rdf:resource'] ?? attributes['enc:url']);
  const type = line((attributes.type ?? attributes['enc:type'])?.toLowerCase());
  return url ? [{ url, type, medium: attributes.medium?.toLowerCase(), duration: attributes.duration ?? '' }] : [];
}
