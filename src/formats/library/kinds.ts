import { invalid } from '../../errors.ts';
import { markedEncoding } from '../encoding.ts';
import { listFormatOf } from '../feed-list.ts';
import { decodeText } from '../text.ts';
import { otherTable, otherText, passwordsIn } from './lookalikes.ts';
import { delimiterOf, sampleOf } from './table.ts';

/** From the kind that holds the most to the one that holds the least. */
export const FILE_KINDS = ['account', 'database', 'opml', 'xml', 'json', 'csv', 'txt', 'zip'] as const;
export type FileKind = (typeof FILE_KINDS)[number];

/** How many of a file's first bytes tell whether it is a text. */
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
  [/^\s*<!DOCTYPE NETSCAPE-Bookmark/i, 'a browser’s bookmarks'],
  [/^\s*(?=<)[^]*?<(rss|feed|rdf:RDF)[\s>]/, 'one podcast’s feed (add its address under Subscriptions)'],
  [/^\s*(?=<)[^]*?<(!doctype )?html[\s>]/i, 'a web page'],
];

export const refusal = (what: string): Error => invalid(`The file is ${what}. ${WHAT_IS_TAKEN}`);

/** `anyList` takes every list of lines that the first release took, however few of them are feeds. */
export function kindOfText(text: string, anyList = false): Exclude<FileKind, 'database' | 'zip'> {
  if (!anyList && !text.trim()) throw invalid('The file is empty.');
  const format = listFormatOf(text);
  const other = /<(opml|podcasts)[\s/>]/i.test(text) ? undefined : OTHER_TEXTS.find(([start]) => start.test(text));
  if (other) throw refusal(other[1]);
  if (format === 'json') {
    if (text.trimStart().startsWith('{')) return 'account';
    if (!anyList && /"password"\s*:\s*"[^"]/i.test(text)) throw refusal('a list of passwords (nothing of it was kept)');
    return 'json';
  }
  if (format === 'opml' && !/<opml/i.test(text)) throw refusal('XML, but not OPML');
  if (format !== 'txt') return format === 'xml' ? 'xml' : 'opml';
  const delimiter = delimiterOf(text);
  const what = passwordsIn(text) ?? (delimiter ? otherTable(sampleOf(text, delimiter)) : otherText(text, anyList));
  if (what) throw refusal(what);
  return delimiter ? 'csv' : 'txt';
}

function textOfHead(head: Buffer): string {
  // The head may end within a character.
  const isCut = head.length >= HEAD_BYTES && !markedEncoding(head);
  return decodeText(isCut ? head.subarray(0, head.lastIndexOf('\n') + 1 || undefined) : head);
}

/** Tells the files that may be of any size by their first bytes, and refuses by name the others that are no text. */
export function kindByStart(head: Buffer): 'database' | 'zip' | 'account' | undefined {
  if (head.length === 0) throw invalid('The file is empty.');
  const start = head.toString('latin1', 0, 512);
  if (start.startsWith('SQLite format 3\0')) return 'database';
  if (ZIP.test(start)) return 'zip';
  const known = SIGNATURES.find(([signature]) => signature.test(start));
  if (known) throw refusal(known[1]);
  const text = textOfHead(head);
  if ((text.match(CONTROLS)?.length ?? 0) > 2 + text.length / 100)
    throw refusal('of a kind that Earmark does not know');
  return text.trimStart().startsWith('{') ? 'account' : undefined;
}

/** Tells a file of which only the first bytes are at hand, or refuses it by name. */
export const kindOf = (head: Buffer): FileKind => kindByStart(head) ?? kindOfText(textOfHead(head));
