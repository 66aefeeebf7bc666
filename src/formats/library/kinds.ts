import { invalid } from '../../errors.ts';
import { markedEncoding } from '../encoding.ts';
import { listFormatOf } from '../feed-list.ts';
import { decodeText } from '../text.ts';
import { readUrlLines } from '../url-lines.ts';
import { cleanUrl } from '../url.ts';
import { delimiterOf } from './table.ts';

/** From the kind that holds the most to the one that holds the least. */
export const FILE_KINDS = ['account', 'database', 'opml', 'xml', 'json', 'csv', 'txt', 'zip'] as const;
export type FileKind = (typeof FILE_KINDS)[number];

/** How many of a file's first bytes tell its kind. */
export const HEAD_BYTES = 64 * 1024;

export const WHAT_IS_TAKEN =
  'Import OPML, a backup of AntennaPod or gPodder, an Earmark export, CSV, a list of URLs, or a zip that holds one.';

/* eslint-disable no-control-regex -- files are told by such bytes */
const SIGNATURES: [RegExp, string][] = [
  [/^(\x89PNG|\xff\xd8\xff|GIF8[79]a|RIFF.{4}WEBP|.{4}ftyp(heic|avif))/s, 'a picture'],
  [/^(ID3[\x02-\x04]|OggS\0|fLaC|RIFF.{4}WAVE|\0.{3}ftyp)/s, 'audio or video'],
  [/^%PDF-/, 'a PDF document'],
  [/^(\xd0\xcf\x11\xe0|\{\\rtf)/, 'an office document (save it as CSV or plain text)'],
  [/^(\x1f\x8b|7z\xbc\xaf|Rar!\x1a|\xfd7zXZ|BZh\d1AY|.{257}ustar)/s, 'an archive other than zip (unpack it first)'],
];
const ZIP = /^PK(\x03\x04|\x05\x06)/;
const CONTROLS = /[\0-\x08\x0e-\x19]/g;
/* eslint-enable no-control-regex */

const OTHER_TEXTS: [RegExp, string][] = [
  [/^\s*#EXTM3U|^\s*\[playlist\]/i, 'a playlist of episodes'],
  [/^\s*(?=<)[^]*?<(rss|feed|rdf:RDF)[\s>]/, 'one podcast’s feed (add its address under Subscriptions)'],
  [/^\s*(?=<)[^]*?<(!doctype )?html[\s>]/i, 'a web page'],
];

const refusal = (what: string): Error => invalid(`The file is ${what}. ${WHAT_IS_TAKEN}`);

function kindOfText(text: string): FileKind {
  const format = listFormatOf(text);
  const other = /<(opml|podcasts)[\s/>]/i.test(text) ? undefined : OTHER_TEXTS.find(([start]) => start.test(text));
  if (other) throw refusal(other[1]);
  if (format === 'json') return text.trimStart().startsWith('{') ? 'account' : 'json';
  if (format === 'opml' && !/<opml/i.test(text)) throw refusal('XML, but not OPML');
  if (format !== 'txt') return format === 'xml' ? 'xml' : 'opml';
  if (delimiterOf(text)) return 'csv';
  // Each URL may have a line with its title, and the list a heading.
  const entries = readUrlLines(text);
  const urls = entries.filter(({ url }) => cleanUrl(url)).length;
  if (urls > 0 && entries.length <= urls * 2 + 2) return 'txt';
  throw refusal(urls > 0 ? 'text with a few links in it, not a list of feeds' : 'text that lists no http or https URL');
}

/** Tells a file by its first bytes, or refuses it by name. */
export function kindOf(head: Buffer): FileKind {
  const start = head.toString('latin1', 0, 512);
  if (start.startsWith('SQLite format 3\0')) return 'database';
  if (ZIP.test(start)) return 'zip';
  const known = SIGNATURES.find(([signature]) => signature.test(start));
  if (known) throw refusal(known[1]);
  // The head may end within a character.
  const isCut = head.length >= HEAD_BYTES && !markedEncoding(head);
  const text = decodeText(isCut ? head.subarray(0, head.lastIndexOf('\n') + 1 || undefined) : head);
  if (!text.trim()) throw invalid('The file is empty.');
  if ((text.match(CONTROLS)?.length ?? 0) > 2 + text.length / 100)
    throw refusal('of a kind that Earmark does not know');
  return kindOfText(text);
}
