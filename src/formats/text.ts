import { isUtf8 } from 'node:buffer';
import { limits } from '../limits.ts';
import { bufferOf, declaredEncoding, markedEncoding } from './encoding.ts';

const escapeByte = 0x1b;

/** Text from bytes in any encoding that apps and editors write. */
export function decodeText(bytes: Uint8Array): string {
  const marked = markedEncoding(bytes);
  if (marked) return new TextDecoder(marked).decode(bytes);
  // Valid UTF-8 outranks a declaration, since editors save a file anew and leave that line as it was.
  if (!isUtf8(bytes)) return new TextDecoder(declaredEncoding(bytes) ?? 'windows-1252').decode(bytes);
  const buffer = bufferOf(bytes);
  const sevenBit = buffer.includes(escapeByte) && declaredEncoding(bytes) === 'iso-2022-jp';
  return sevenBit ? new TextDecoder('iso-2022-jp').decode(bytes) : buffer.toString();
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

/** Clean text on one line, as a title or a caption needs it. */
export function cleanLine(text: string, maxLength: number = limits.titleLength): string {
  const line = cleanText(text).replace(/\s{2,}|[^\S ]/g, ' ');
  return cutText(line.trim(), maxLength);
}

/** A count as messages show it: 50,000. */
export const formatCount = (count: number): string => String(count).replace(/\B(?=(\d{3})+$)/g, ',');
