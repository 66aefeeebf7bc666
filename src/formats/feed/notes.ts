import { parseDuration } from './dates.ts';
import { childrenOf, type FeedElement, firstOf } from './elements.ts';
import { descriptionLength, keep, line, urlIn } from './values.ts';

export interface Chapter {
  /** Seconds. */
  start: number;
  title: string;
}

/** What only an episode's own page and the player need. */
export interface Notes {
  /** As the feed has it, so not safe to show. Absent if the description says as much. */
  html?: string;
  chapters?: Chapter[];
  /** Of a Podcasting 2.0 chapters file. */
  chaptersUrl?: string;
}

export const MAX_CHAPTERS = 400;

/** Podlove Simple Chapters. */
function chaptersIn(list: FeedElement): Chapter[] | undefined {
  const chapters = childrenOf(list, 'psc:chapter').flatMap(({ attributes: { start = '', title } }) => {
    const seconds = /^[0:]+(\.\d+)?$/.test(start) ? 0 : parseDuration(start.replace(/\.\d+$/, ''));
    return seconds === undefined ? [] : { start: seconds, title: line(title) ?? '' };
  });
  return chapters.length > 0 ? chapters.sort((a, b) => a.start - b.start) : undefined;
}

export function notesOf(item: FeedElement, group?: FeedElement): Notes | undefined {
  // Feeds put a teaser in one element and the whole text in another, and do not agree on which.
  const longest = [...item.children, ...(group?.children ?? [])]
    .filter(({ name }) => /(description|summary|^content|encoded)$/.test(name))
    .reduce((best, { text }) => (text.length > best.length ? text : best), '');
  const isPlain = !longest.includes('<') && longest.length <= descriptionLength;
  const isOnly = item.children.every(({ name, text }) => name !== 'description' || text === longest);
  const notes = {
    html: isPlain && isOnly ? undefined : keep(longest.trim().replace(/\r\n?/g, '\n')),
    chapters: firstOf(item, ['psc:chapters'], chaptersIn),
    chaptersUrl: firstOf(item, ['podcast:chapters'], (link) => urlIn(link, link.attributes.url)),
  };
  return Object.values(notes).some(Boolean) ? notes : undefined;
}
