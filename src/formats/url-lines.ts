import { addFeed, type ListedFeed } from './listed-feed.ts';

// A list of URLs as people and feed readers write it: with notes, titles, bullets, Markdown's links, or several to a line.

const URL_START = /(?<=^|\s|[,;](?=\S))(?:https?:\/\/|(?:feed|itpc|pcast):(?=\/\/|http))/gi;
const ENDS_AS_FILE = /\/.*[^/]\/.*\.(?:xml|rss|atom|php|aspx?|json|html?)$/i;
const MARKDOWN_LINK =
  /^(?:(?:[-*+•]|\d+[.)])\s+)?\[((?:[^[\]]|\[[^[\]]*\]){0,500})\]\((https?:\/\/(?:[^\s\]()]|\([^\s\]()]*\))+)\)/i;

/** Whether a text that opens with a bracket is a list in Markdown, rather than JSON. */
export const startsWithLink = (text: string): boolean => !/^\[\s*["{[]/.test(text) && MARKDOWN_LINK.test(text);

/** Whether what follows a space or a comma is more of the URL, as in `/my show.xml`, and not a note. */
export const continuesUrl = (url: string, rest: string): boolean =>
  !ENDS_AS_FILE.test(url.slice(-300)) && /^[^#"(\s|–—-]/.test(rest) && /\w[/?=]\w|\.[a-z]{3,4}$/i.test(rest);

function splitNote(piece: string): { url: string; note: string } {
  const [, url = '', gap, note = ''] = /^(\S*)(\s?)\s*([^]*)$/.exec(piece)!;
  const [tail = ''] = note.split(/\s[#"]|\t/);
  if (gap !== ' ' || !continuesUrl(url, tail.trimEnd())) return { url, note };
  const end = piece.length - note.length + tail.trimEnd().length;
  return { url: piece.slice(0, end), note: piece.slice(end).trim() };
}

/** Newsboat writes a title as `"~Title"`, among tags. Other notes may be anything, and are no title. */
const titleIn = (note: string): string | undefined => /"~([^"]+)"/.exec(note)?.[1];

/** Of two links in a line, either may be the feed, so such a line stays whole and is reported. */
function readMarkdownLine(feeds: ListedFeed[], line: string): void {
  const [link = '', title, url] = MARKDOWN_LINK.exec(line) ?? [];
  if (url && !line.includes('](', link.length)) addFeed(feeds, url, title);
  else addFeed(feeds, line);
}

function readLine(feeds: ListedFeed[], line: string): void {
  const [text = ''] = line.split(/\s#/, 1);
  // A comma may be part of a query that holds another URL.
  const query = text.indexOf('?');
  const starts = [...text.matchAll(URL_START)]
    .map(({ index }) => index)
    .filter((index) => query < 0 || index < query || /\s/.test(text[index - 1]!));
  const before = text.slice(0, starts[0]);
  const pieces = starts.map((start, n) => {
    const piece = text.slice(start, starts[n + 1]).trimEnd();
    return splitNote(n + 1 < starts.length ? piece.replace(/[,;]$/, '') : piece);
  });
  const title = before.slice(0, 1_000).replace(/^(?:[-*•]|\d+[.)])\s+|[\s:|,;–—-]+$/g, '');
  if (pieces.length === 0) return readMarkdownLine(feeds, line);
  // A URL in the middle of a sentence is a link, not an entry. After a link in Markdown, either may be the feed.
  if ((title && pieces[0]!.note) || MARKDOWN_LINK.test(line)) return addFeed(feeds, line);
  pieces.forEach(({ url, note }, n) => addFeed(feeds, url, titleIn(note), n === 0 && title));
}

/** A line that gives no URL is an entry too, so that it can be reported. */
export function readUrlLines(text: string, known?: ReadonlySet<string>): ListedFeed[] {
  const feeds: ListedFeed[] = [];
  for (const [match] of text.matchAll(/\S[^\r\n]*/g)) {
    const line = match.trimEnd();
    if (line.startsWith('#')) continue;
    if (known?.has(line) || line.length > 100_000) addFeed(feeds, line);
    else readLine(feeds, line);
  }
  return feeds;
}
