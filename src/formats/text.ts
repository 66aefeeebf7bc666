import { isUtf8 } from 'node:buffer';
import { limits } from '../limits.ts';
import { createDecoder, encodingOfWhole } from './decoder.ts';
import { bufferOf, declaredEncoding, markedEncoding } from './encoding.ts';

/** ISO-2022-JP passes for UTF-8, but for this byte. */
const escapeByte = 0x1b;
/** Telling mixed encodings apart can take seconds on megabytes, so larger text is read in a single one. */
const maxMixedBytes = 256 * 1024;

/** Text from bytes in any encoding that apps and editors write. */
export function decodeText(bytes: Uint8Array): string {
  const buffer = bufferOf(bytes);
  const isPlain = !markedEncoding(buffer) && isUtf8(buffer) && !buffer.includes(escapeByte);
  if (isPlain) return buffer.toString();
  if (buffer.length <= maxMixedBytes) return createDecoder()(buffer, true);
  return new TextDecoder(markedEncoding(buffer) ?? declaredEncoding(buffer) ?? encodingOfWhole(buffer)).decode(buffer);
}

// eslint-disable-next-line no-control-regex -- control characters are what it looks for
const unstorable = /[\0-\x08\v\f\x0e-\x1f\ufffe\uffff]/g;
const loneSurrogate = /\p{Surrogate}/gu;

/** Drops the characters that XML 1.0 or PostgreSQL cannot hold. */
export function cleanText(text: string): string {
  return (text.isWellFormed() ? text : text.replace(loneSurrogate, '')).replace(unstorable, '');
}

/** Shortens text without splitting a surrogate pair. */
export function cutText(text: string, maxLength: number): string {
  if (text.length <= maxLength) return text;
  const splitsPair = (text.codePointAt(maxLength - 1) ?? 0) > 0xffff;
  return text.slice(0, splitsPair ? maxLength - 1 : maxLength).trimEnd();
}

/** Cleaning shortens text, so some is read beyond what is kept, but not megabytes. */
const maxDropped = 8_192;

/** Clean text on one line, as a title or a caption needs it. */
export function cleanLine(text: string, maxLength: number = limits.titleLength): string {
  const line = cleanText(text.trimStart().slice(0, maxLength + maxDropped)).replace(/\s{2,}|[^\S ]/g, ' ');
  return cutText(line.trim(), maxLength);
}

/** A count as messages show it: 50,000. */
export const formatCount = (count: number): string => String(count).replace(/\B(?=(\d{3})+$)/g, ',');
