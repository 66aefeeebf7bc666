import { fileOf } from '../feed-urls.ts';
import { readUrlLines } from '../url-lines.ts';
import { cleanUrl } from '../url.ts';
import { isAddress, keyOf, namesFeeds, type Table } from './table.ts';

// Many files hold URLs and are no list of feeds. Each function says what a file is instead, and quotes nothing of it.

/** Nearly every feed's URL has one of these in its host or path, and few other links do. */
const FEED_WORD = /rss|feed|atom|xml|pod|cast/i;
const PASSWORD_HEADER = /^(login)?(password|passwd|pwd|passwort|kennwort|motdepasse|contrasea|senha|wachtwoord)$/;
const EPISODE_HEADER = /^episode(title|name|url|link|guid|id)?$|^(enclosure|media|audio)(url|link)$|^duration$/;
/** A table of podcasts may show an episode of each. */
const SAMPLE_HEADER = /last|latest|newest|trailer/;
const EPISODES = 'a list of episodes, not of feeds';
const SHORT_NOTE_LINKS = 2;

const mayBeFeeds = (urls: string[]): boolean => urls.filter((url) => FEED_WORD.test(url)).length * 3 >= urls.length;
const areMedia = (urls: string[]): boolean => urls.filter(fileOf).length * 2 > urls.length;
const usable = (cells: string[]): string[] => cells.map(cleanUrl).filter(Boolean);

/** It goes by the first lines alone, so that it holds however odd the rows are. */
export function passwordsIn(text: string): string | undefined {
  const lines = text.slice(0, 4_096).match(/^[^#\r\n].*/gm) ?? [];
  const isHeader = (cells: string[]): boolean =>
    cells.length > 1 && cells.some((cell) => PASSWORD_HEADER.test(keyOf(cell)));
  return lines.slice(0, 5).some((line) => !line.includes('://') && isHeader(line.split(/[,;\t]/)))
    ? 'a table of passwords, as a password manager exports it (nothing of it was kept)'
    : undefined;
}

export function otherTable({ header, rows }: Table): string | undefined {
  if (header.includes('action') && header.includes('episode')) {
    return 'a history in CSV, which holds no subscriptions (the JSON export does)';
  }
  const width = rows.reduce((most, row) => Math.max(most, row.findLastIndex(Boolean) + 1), 0);
  const columns = Array.from({ length: Math.min(width, 200) }, (_, n) => usable(rows.map((row) => row[n] ?? '')));
  const hasMedia = columns.some((urls, n) => areMedia(urls) && !SAMPLE_HEADER.test(header[n] ?? ''));
  if (hasMedia || header.some((key) => EPISODE_HEADER.test(key))) return EPISODES;
  const isOfFeeds = width <= 2 || header.some(namesFeeds) || columns.some((urls) => urls[0] && mayBeFeeds(urls));
  return isOfFeeds ? undefined : 'a table of links that do not look like feeds (if they are, head their column "feed")';
}

const otherList = (urls: string[]): string | undefined => (areMedia(usable(urls)) ? EPISODES : undefined);

/** As with a table, entries that have more than a URL and a title must look like feeds, or be gpodder.net's podcasts. */
export function otherJson(entries: unknown[], listed: string[], anyList: boolean): string | undefined {
  const urls = usable(listed);
  if (urls.length === 0) return entries.length > 0 ? 'JSON whose entries have no http or https "url"' : undefined;
  const fields = new Set(entries.flatMap((entry) => (typeof entry === 'object' && entry ? Object.keys(entry) : [])));
  const isOfFeeds = anyList || fields.size <= 2 || fields.has('mygpo_link') || mayBeFeeds(urls);
  const links = 'JSON with links that do not look like feeds (if they are, keep only "url" and "title")';
  return otherList(urls) ?? (isOfFeeds ? undefined : links);
}

const isSentence = (words: string[]): boolean =>
  /[.,!?]$/.test(words.at(-1)!) || words.filter((word) => /^\p{Ll}/u.test(word)).length >= 3;

/** Bare addresses make a list. So do feeds with a title each, but a link or two among sentences do not. */
function isList(lines: string[], urls: string[]): boolean {
  const worded = lines
    .map((line) => line.split(/\s#/, 1)[0]!.split(/\s+/))
    .map((words) => words.filter((word) => /\p{L}/u.test(word) && !isAddress(word)))
    .filter((words) => words.length > 0);
  if (worded.length * 2 < lines.length) return true;
  if (!mayBeFeeds(urls)) return false;
  const spare = lines.length - urls.length * 2;
  if (urls.length > SHORT_NOTE_LINKS) return spare <= 2;
  return spare < urls.length && worded.filter(isSentence).length * 2 <= worded.length;
}

/** With `anyList`, one line that is a URL makes a list, whatever the others are, and a text without entries is one too. */
export function otherText(text: string, anyList: boolean): string | undefined {
  const urls = usable(readUrlLines(text).map(({ url }) => url));
  const lines = (text.match(/\S[^\r\n]*/g) ?? []).filter((line) => !line.startsWith('#'));
  if (anyList && (lines.length === 0 || lines.some(cleanUrl))) return otherList(urls);
  if (!/https?:\/\//i.test(lines.join()) && urls.length === 0) return 'text that lists no http or https URL';
  return urls.length > 0 && isList(lines, urls)
    ? otherList(urls)
    : 'text with a few links in it, not a list of feeds (if they are feeds, keep only their URLs)';
}
