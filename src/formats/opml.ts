import opml from 'opml-generator';
import { invalid } from '../errors.ts';
import { addFeed, requireUsable, type ListedFeed } from './listed-feed.ts';
import { createMarkupScanner, type Attributes, type MarkupHandler } from './markup.ts';
import { cleanLine, cleanText, decodeText } from './text.ts';
import { checkCount, checkDepth } from './xml.ts';

export interface ExportedFeed {
  url: string;
  title: string;
  website?: string;
  description?: string;
}

const notOpml = 'This is not OPML. Send a document whose root element is <opml>.';

/** Outlines of other types use `url` for an episode or for another OPML file. */
const feedTypes = new Set(['', 'link', 'rss', 'atom', 'podcast']);

/** An outline that stands for a feed. Its URL is empty if it gives none. */
export interface FeedOutline {
  feed: ListedFeed;
  attributes: Attributes;
  /** Overcast's extended export lists what was played inside each feed. */
  episodes: Attributes[];
}

/** An outline that is no feed, no folder and no episode of Overcast's. */
export interface OtherOutline {
  attributes: Attributes;
  inFeed: boolean;
}

/** Every feed of an OPML file, in order, from folders at any depth, and its other entries. */
export function readOutlines(bytes: Uint8Array): { outlines: FeedOutline[]; others: OtherOutline[] } {
  const text = decodeText(bytes);
  if (!text.trim()) throw invalid('The file is empty. Send an OPML document.');
  const feeds: ListedFeed[] = [];
  const outlines: FeedOutline[] = [];
  const others = new Set<OtherOutline>();
  const open: { name: string; within?: FeedOutline; other?: OtherOutline; inHead: boolean }[] = [];
  let count = 0;
  let hasRoot = false;
  let hasContent = false;
  const handler: MarkupHandler = {
    open(name, attributes) {
      checkCount(++count);
      const parent = open.at(-1);
      if (!parent && name !== 'opml') {
        if (!hasRoot) throw invalid(notOpml);
        // Some web hosts append markup of their own to each file.
        if (name !== 'outline') return;
      }
      hasRoot = true;
      let within = parent?.within;
      let other: OtherOutline | undefined;
      // What holds outlines is a folder, unless it also points somewhere.
      if (name === 'outline' && parent?.other && !parent.other.attributes.url) others.delete(parent.other);
      const url = name === 'outline' ? feedUrlOf(attributes, within !== undefined) : undefined;
      if (url !== undefined) {
        // gPodder puts the description in `text`.
        addFeed(feeds, url, attributes.title, attributes.text);
        outlines.push({ feed: feeds.at(-1)!, attributes, episodes: [] });
        if (url) within = outlines.at(-1);
      } else if (within && attributes.type === 'podcast-episode') within.episodes.push(attributes);
      else if (name === 'outline') others.add((other = { attributes, inFeed: within !== undefined }));
      const inHead = name === 'head' || (parent?.inHead === true && name !== 'body' && name !== 'outline');
      hasContent ||= !inHead && name !== 'opml' && name !== 'body';
      checkDepth(open.push({ name, inHead, within, other }));
    },
    close(name) {
      const index = open.findLastIndex((element) => element.name === name);
      if (index >= 0) open.length = index;
      else checkCount(++count);
    },
    text(raw) {
      hasContent ||= open.at(-1)?.inHead === false && raw.trim() !== '';
    },
  };
  const scanner = createMarkupScanner(handler, { lowerCase: true });
  scanner.write(text);
  scanner.end();
  if (!hasRoot) throw invalid(notOpml);
  if (open.length > 0) throw invalid('The OPML is cut off before </opml>. Send the whole file.');
  if (hasContent && !feeds.some(({ url }) => url)) {
    throw invalid('The OPML holds no feed. Give each an <outline> with an xmlUrl.');
  }
  requireUsable(feeds);
  return { outlines, others: [...others] };
}

/** Overcast's extended export also lists the feeds that were dropped, and marks the others. Its plain one does neither. */
export function subscribedIn(outlines: FeedOutline[]): (outline: FeedOutline) => boolean {
  const isExtended = outlines.some(
    ({ attributes, episodes }) => 'overcastid' in attributes && ('subscribed' in attributes || episodes.length > 0),
  );
  return ({ attributes }) => !isExtended || !('overcastid' in attributes) || attributes.subscribed === '1';
}

/** The subscriptions in an OPML file. */
export function readOpml(bytes: Uint8Array): ListedFeed[] {
  const { outlines } = readOutlines(bytes);
  return outlines.filter(subscribedIn(outlines)).map(({ feed }) => feed);
}

/** Empty for an outline that is meant as a feed but gives no URL; undefined for a folder or anything else. */
function feedUrlOf(
  { xmlurl, feedurl, rssurl, url, htmlurl, type = '' }: Attributes,
  inFeed: boolean,
): string | undefined {
  if (xmlurl?.trim()) return xmlurl;
  const kind = type.trim().toLowerCase();
  if (inFeed || kind === 'podcast-episode') return undefined;
  const named = [feedurl, rssurl, feedTypes.has(kind) ? url : ''].find((value) => value?.trim());
  if (named || !feedTypes.has(kind)) return named;
  return kind || xmlurl !== undefined || htmlurl ? '' : undefined;
}

/** The name goes in both `text` and `title`, since apps differ in which they read. */
export function writeOpml(title: string, feeds: ExportedFeed[]): string {
  const outlines = feeds.map((feed) => {
    const name = cleanLine(feed.title, Infinity) || cleanText(feed.url);
    return {
      type: 'rss',
      text: name,
      title: name,
      xmlUrl: cleanText(feed.url),
      ...(feed.website && { htmlUrl: cleanText(feed.website) }),
      ...(feed.description && { description: cleanLine(feed.description, Infinity) }),
    };
  });
  return opml({ title: cleanLine(title) }, outlines);
}
