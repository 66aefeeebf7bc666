import { isUtf8 } from 'node:buffer';
import { invalid, overLimit } from '../errors.ts';
import { limits } from '../limits.ts';
import { markedEncoding } from './encoding.ts';
import { decodeText, formatCount } from './text.ts';

const maxValues = 1_000_000;

/** Parses JSON whose shape is within the limits. `name` is what a refusal calls it. */
export function parseJson(bytes: Uint8Array, name = 'The body'): unknown {
  const text = decodeText(bytes);
  if (!text.trim()) throw invalid(`${name} is empty. Send JSON.`);
  checkShape(text);
  try {
    return JSON.parse(text);
  } catch (error) {
    // The parser's own message may quote the body, and so a private URL.
    const comma = trailingComma(text);
    if (comma) throw invalid(`${name} is not valid JSON: the comma at ${comma} has nothing after it. Remove it.`);
    const place = /\((line \d+ column \d+)\)$/.exec((error as Error).message)?.[1];
    // In some legacy encodings, the second byte of a character may be a backslash.
    const isLegacy = !isUtf8(bytes) && !markedEncoding(bytes);
    const advice = `Check that it is whole and well-formed${isLegacy ? ', and save it as UTF-8' : ''}.`;
    throw invalid(`${name} is not valid JSON${place ? ` at ${place}` : ''}. ${advice}`);
  }
}

/** The commonest slip in JSON written by hand, and one for which the parser names no place. */
function trailingComma(text: string): string | undefined {
  for (let at = 0; at < text.length; at++) {
    if (text[at] === '"') at = endOfString(text, at);
    else if (text[at] === ',' && isEmptyAt(text, at)) {
      const before = text.slice(0, at);
      return `line ${before.length - before.replaceAll('\n', '').length + 1} column ${at - before.lastIndexOf('\n')}`;
    }
  }
  return undefined;
}

/** Counts brackets and commas, so that an oversized value is refused before any memory goes into building it. */
function checkShape(text: string): void {
  const outerMembers: number[] = [];
  let members = 1;
  let values = 1;
  for (let at = 0; at < text.length; at++) {
    switch (text[at]) {
      case '"':
        at = endOfString(text, at);
        break;
      case '[':
      case '{':
        if (outerMembers.push(members) > limits.depth) {
          throw overLimit(`The JSON is nested more than ${limits.depth} levels deep. Flatten it.`);
        }
        members = 1;
        if (!isEmptyAt(text, at)) values++;
        break;
      case ']':
      case '}':
        members = outerMembers.pop() ?? 1;
        break;
      case ',':
        if (++members > limits.items) {
          throw overLimit(`A JSON array or object holds more than ${formatCount(limits.items)} items. Send fewer.`);
        }
        values++;
    }
    if (values > maxValues) throw overLimit(`The JSON holds more than ${formatCount(maxValues)} values. Send fewer.`);
  }
}

function isEmptyAt(text: string, opening: number): boolean {
  let at = opening + 1;
  while (text.charCodeAt(at) <= 0x20) at++;
  return text[at] === ']' || text[at] === '}';
}

function endOfString(text: string, opening: number): number {
  for (let at = text.indexOf('"', opening + 1); at >= 0; at = text.indexOf('"', at + 1)) {
    let backslashes = 0;
    while (text[at - backslashes - 1] === '\\') backslashes++;
    if (backslashes % 2 === 0) return at;
  }
  return text.length;
}
