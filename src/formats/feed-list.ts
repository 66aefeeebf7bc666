import { invalid } from '../errors.ts';
import { parseJson } from './json.ts';
import { addFeed, requireUsable, type ListedFeed, withPlainTitle } from './listed-feed.ts';
import { readOpml } from './opml.ts';
import { decodeText } from './text.ts';
import { readUrlLines, startsWithLink } from './url-lines.ts';
import { readXml, type XmlElement } from './xml.ts';

export type ListFormat = 'opml' | 'json' | 'jsonp' | 'txt' | 'xml';

const readers: Record<ListFormat, (bytes: Uint8Array, known?: ReadonlySet<string>) => ListedFeed[]> = {
  opml: (bytes) => readOpml(bytes).map(withPlainTitle),
  json: (bytes) => feedsOfJson(parseJson(bytes)),
  jsonp: (bytes) => feedsOfJson(parseJson(bytes)),
  txt: readTextList,
  xml: readXmlList,
};

/**
 * The entries of a whole-list upload, unless it is cut off, in another format, or has content but no feed.
 * A line of text that is one of the `known` URLs is taken whole, whatever spaces it holds.
 */
export function readFeedList(bytes: Uint8Array, format: ListFormat, known?: ReadonlySet<string>): ListedFeed[] {
  return requireUsable(readers[format](bytes, known));
}

/** The format of a text of unknown kind. Unknown markup counts as OPML, whose refusal is the most helpful. */
export function listFormatOf(text: string): ListFormat {
  const first = text.trimStart()[0];
  if ((first === '[' && !startsWithLink(text.trimStart())) || first === '{') return 'json';
  const uncommented = first === '<' ? text : text.replace(/^[ \t]*#.*/gm, '');
  const root = /<(opml|podcasts)[\s/>]/i.exec(uncommented)?.[1]?.toLowerCase();
  if (first !== '<' && !root) return 'txt';
  return root === 'podcasts' ? 'xml' : 'opml';
}

export function feedsOfJson(entries: unknown): ListedFeed[] {
  if (!Array.isArray(entries)) throw invalid('The JSON is not a list. Send an array of feed URLs.');
  const feeds: ListedFeed[] = [];
  for (const entry of entries as (string | { url?: unknown; title?: unknown } | null)[]) {
    if (typeof entry === 'string') addFeed(feeds, entry);
    else addFeed(feeds, typeof entry?.url === 'string' ? entry.url : '', entry?.title);
  }
  return feeds;
}

function readTextList(bytes: Uint8Array, known?: ReadonlySet<string>): ListedFeed[] {
  const text = decodeText(bytes);
  const format = listFormatOf(text);
  if (format !== 'txt') throw invalid(`This looks like ${format.toUpperCase()}. Send it as that, or one URL a line.`);
  return readUrlLines(text, known);
}

function readXmlList(bytes: Uint8Array): ListedFeed[] {
  const root = readXml(bytes);
  if (!isNamed(root, 'podcasts')) throw invalid('The XML is not a podcast list. Make its root element <podcasts>.');
  const feeds: ListedFeed[] = [];
  for (const podcast of root.children) {
    if (isNamed(podcast, 'podcast')) addFeed(feeds, textOf(podcast, 'url'), textOf(podcast, 'title'));
  }
  if (feeds.length === 0 && (root.children.length > 0 || root.text.trim())) {
    throw invalid('The XML holds no feed. Give each a <podcast> with a <url>.');
  }
  return feeds;
}

const isNamed = (element: XmlElement, name: string): boolean => element.name.toLowerCase() === name;

function textOf(parent: XmlElement, name: string): string {
  return parent.children.find((child) => isNamed(child, name))?.text.trim() ?? '';
}
