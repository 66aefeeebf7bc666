import opml from 'opml-generator';
import { invalid } from '../errors.ts';
import { addFeed, requireUsable, type ListedFeed } from './listed-feed.ts';
import { createMarkupScanner, type Attributes, type MarkupHandler } from './markup.ts';
import { cleanLine, cleanText, decodeText } from './text.ts';
import { checkCount, checkDepth } from './xml.ts';

export type { ListedFeed };

export interface ExportedFeed {
  url: string;
  title: string;
  website?: string;
  description?: string;
}

const notOpml = 'This is not OPML. Send a document whose root element is <opml>.';

/** Outlines of other types use `url` for an episode or for another OPML file. */
const feedTypes = new Set(['', 'link', 'rss', 'atom', 'podcast']);

/** Every feed of an OPML file, in order, from folders at any depth. */
export function readOpml(bytes: Uint8Array): ListedFeed[] {
  const text = decodeText(bytes);
  if (!text.trim()) throw invalid('The file is empty. Send an OPML document.');
  const feeds: ListedFeed[] = [];
  const open: { name: string; inFeed: boolean; inHead: boolean }[] = [];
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
      const url = name === 'outline' ? feedUrlOf(attributes, parent?.inFeed) : undefined;
      // gPodder puts the description in `text`.
      if (url) addFeed(feeds, url, attributes.title, attributes.text);
      const inHead = name === 'head' || (parent?.inHead === true && name !== 'body' && name !== 'outline');
      hasContent ||= !inHead && name !== 'opml' && name !== 'body';
      checkDepth(open.push({ name, inHead, inFeed: Boolean(url ?? parent?.inFeed) }));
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
  if (hasContent && feeds.length === 0) throw invalid('The OPML holds no feed. Give each an <outline> with an xmlUrl.');
  return requireUsable(feeds);
}

function feedUrlOf({ xmlurl, url, type = '' }: Attributes, inFeed = false): string | undefined {
  if (xmlurl?.trim()) return xmlurl;
  return !inFeed && url?.trim() && feedTypes.has(type.trim().toLowerCase()) ? url : undefined;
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
