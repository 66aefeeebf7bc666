import { isAscii, isUtf8 } from 'node:buffer';
import { FALLBACK, guessEncoding } from './encoding-guess.ts';
import { declaredEncoding, headLength, legacyEncoding, markedEncoding } from './encoding.ts';

/** Turns the next bytes into text; it may hold some back until the call that is the `last`. */
export type Decoder = (bytes: Buffer, last: boolean) => string;

const nothing: Buffer = Buffer.alloc(0);
const join = (held: Buffer, bytes: Buffer): Buffer => (held.length > 0 ? Buffer.concat([held, bytes]) : bytes);

/** A streaming decoder that believes the bytes first, then the XML declaration, then the Content-Type, and last guesses. */
export function createDecoder(contentType = ''): Decoder {
  const charset = /charset\s*=\s*["']?([\w.:-]+)/i.exec(contentType)?.[1];
  return choosingByHead((head) => {
    const marked = markedEncoding(head);
    if (marked) return marked === 'utf-8' ? withoutMark(mixedDecoder()) : standardDecoder(marked);
    const legacy = declaredEncoding(head) ?? legacyEncoding(charset);
    if (legacy === undefined) return afterAscii(sampleLength, (sample) => decoderFor(unlabelledEncoding(sample)));
    if (legacy === FALLBACK || legacy === 'iso-2022-jp') return decoderFor(legacy);
    return afterAscii(headLength, (sample) => (isUtf8(sample) ? mixedDecoder() : standardDecoder(legacy)));
  });
}

/** How many bytes, from the first beyond ASCII, a guess goes by. */
const sampleLength = 16 * 1024;

/** UTF-8 with a few stray bytes is left to the decoder that reads it beside Windows-1252. */
function unlabelledEncoding(sample: Buffer): string {
  if (isUtf8(sample)) return FALLBACK;
  const high = sample.toString('latin1').replace(/[^\x80-\xff]+/g, ' ');
  const stray = high.replace(new RegExp(utf8Character, 'g'), '');
  return stray.replaceAll(' ', '').length * 3 < high.replaceAll(' ', '').length ? FALLBACK : guessEncoding(sample);
}

/** The one encoding to read a large unlabelled text in, which is not UTF-8. */
export function encodingOfWhole(bytes: Buffer): string {
  const first = bytes.findIndex((byte) => byte >= 0x80);
  return unlabelledEncoding(bytes.subarray(first, first + sampleLength));
}

const decoderFor = (encoding: string): Decoder => (encoding === FALLBACK ? mixedDecoder() : standardDecoder(encoding));

function choosingByHead(choose: (head: Buffer) => Decoder, length = headLength): Decoder {
  let held = nothing;
  let chosen: Decoder | undefined;
  return (bytes, last) => {
    if (chosen) return chosen(bytes, last);
    const start = join(held, bytes);
    const enough = last || start.length >= length;
    held = enough ? nothing : Buffer.from(start);
    if (enough) chosen = choose(start.subarray(0, length));
    return chosen?.(start, last) ?? '';
  };
}

function withoutMark(decode: Decoder): Decoder {
  let start = Buffer.byteLength('\ufeff');
  return (bytes, last) => {
    const rest = bytes.subarray(start);
    start = 0;
    return decode(rest, last);
  };
}

function standardDecoder(encoding: string): Decoder {
  const decoder = new TextDecoder(encoding);
  return (bytes, last) => decoder.decode(bytes, { stream: !last });
}

/** Passes ASCII on, and chooses a decoder by the first `length` bytes beyond it. */
function afterAscii(length: number, choose: (sample: Buffer) => Decoder): Decoder {
  const rest = choosingByHead((head) => choose(head.length < length ? head : head.subarray(0, safeEnd(head))), length);
  let asciiSoFar = true;
  return (bytes, last) => {
    if (!asciiSoFar) return rest(bytes, last);
    if (isAscii(bytes)) return bytes.toString();
    asciiSoFar = false;
    const first = bytes.findIndex((byte) => byte >= 0x80);
    return bytes.toString('latin1', 0, first) + rest(bytes.subarray(first), last);
  };
}

const utf8Character = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}/.source;
/** All that Latin-1 does not read rightly by itself. */
const beyondLatin1 = new RegExp(`(?:${utf8Character}){1,256}|[\\x80-\\x9f]`, 'g');
/** Windows-1252 spells one UTF-8 character by chance (`ß“`), but hardly a Latin letter, a dash, or two in a row. */
const surelyUtf8 = /^[\xc2-\xc5\xe2]|.[\xc2-\xf4]/;
const upperHalf = new TextDecoder('windows-1252').decode(Uint8Array.from({ length: 0x80 }, (_, low) => 0x80 + low));
const fromWindows1252 = (byte: string): string => upperHalf.charAt(byte.charCodeAt(0) - 0x80);

/** Reads UTF-8 and Windows-1252 side by side, since files mislabel one as the other, or have one pasted into the other. */
function mixedDecoder(): Decoder {
  let held = nothing;
  let seen: 'windows-1252' | 'utf-8' | undefined;

  function decodePiece(piece: string): string {
    if (piece.length === 1) return fromWindows1252(piece);
    if (seen === 'windows-1252' && !surelyUtf8.test(piece)) return piece.replace(/./g, fromWindows1252);
    seen = 'utf-8';
    return Buffer.from(piece, 'latin1').toString();
  }

  return (bytes, last) => {
    const all = join(held, bytes);
    const whole = all.subarray(0, last ? all.length : safeEnd(all));
    // A copy, because the caller may reuse its buffer.
    held = Buffer.from(all.subarray(whole.length));
    if (isAscii(whole)) return whole.toString('latin1');
    const valid = isUtf8(whole);
    seen ??= valid ? 'utf-8' : 'windows-1252';
    if (valid && seen === 'utf-8') return whole.toString();
    return whole.toString('latin1').replace(beyondLatin1, decodePiece);
  };
}

/** Where to cut so that no UTF-8 character, nor a short run of them, is split. */
function safeEnd(bytes: Buffer): number {
  const floor = Math.max(bytes.length - 16, 0);
  let end = bytes.length;
  for (let at = end - 1; at >= floor && bytes.readUInt8(at) >= 0x80; at--) {
    if (bytes.readUInt8(at) >= 0xc0) end = at;
  }
  return end;
}
