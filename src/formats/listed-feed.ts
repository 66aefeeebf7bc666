import { invalid, overLimit } from '../errors.ts';
import { limits } from '../limits.ts';
import { decodeEntities } from './markup.ts';
import { cleanLine, formatCount } from './text.ts';
import { cleanUrl, urlProblem } from './url.ts';

/** An entry of an uploaded list. Its URL is as written, so it may be a repeat or unusable. */
export interface ListedFeed {
  url: string;
  title?: string;
}

/** Adds an entry under the first of its names that is not blank. */
export function addFeed(feeds: ListedFeed[], url: string, ...names: unknown[]): void {
  if (feeds.length >= limits.items) {
    throw overLimit(`The list holds more than ${formatCount(limits.items)} feeds. Send fewer.`);
  }
  const title = names.map((name) => (typeof name === 'string' ? cleanLine(name) : '')).find(Boolean);
  feeds.push(title ? { url, title } : { url });
}

/** Some exporters escape a title that was already escaped. */
export function withPlainTitle(feed: ListedFeed): ListedFeed {
  return feed.title
    ? { ...feed, title: feed.title.replace(/&(?:amp|quot|apos|#0?39|#8\d{3});/g, decodeEntities) }
    : feed;
}

/** An upload replaces a list, so one with entries but no feed must not pass for an empty one. */
export function requireUsable(feeds: ListedFeed[]): ListedFeed[] {
  const [first] = feeds;
  if (!first || feeds.some(({ url }) => cleanUrl(url))) return feeds;
  throw invalid(`The list holds no usable feed: its first URL ${urlProblem(first.url)}. List http or https URLs.`);
}
