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

interface Media {
  url: string;
  type?: string;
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
    enclosures.find(({ type }) => !type?.startsWith('image/')) ??
    others.find(isPlayable) ??
    enclosures[0]
  );
}

const isPlayable = ({ type = '' }: Media): boolean => /^(audio|video)\//.test(type);

function readMedia(element: FeedElement): Media[] {
  const { attributes } = element;
  const url = urlIn(element, attributes.url ?? attributes.href ?? attributes['rdf:resource'] ?? attributes['enc:url']);
  const type = line((attributes.type ?? attributes['enc:type'])?.toLowerCase());
  return url ? [{ url, type, duration: attributes.duration ?? '' }] : [];
}
