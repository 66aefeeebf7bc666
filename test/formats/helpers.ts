import * as fc from 'fast-check';
import { Refusal } from '../../src/errors.ts';

export const seeded = { seed: 20260301, numRuns: 300 };

export const utf8 = (text: string) => Buffer.from(text);

const windows1252Bytes = new Map(
  Array.from({ length: 256 }, (_, byte) => [new TextDecoder('windows-1252').decode(Uint8Array.of(byte)), byte]),
);
export const windows1252 = (text: string) => Buffer.from([...text].map((letter) => windows1252Bytes.get(letter)!));

/** The ways in which editors and apps save the same text. */
export const savedAs: [string, (text: string) => Buffer][] = [
  ['UTF-8 with a mark', (text) => utf8(`\ufeff${text}`)],
  ['UTF-16LE with a mark', (text) => Buffer.from(`\ufeff${text}`, 'utf16le')],
  ['UTF-16BE with a mark', (text) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16()],
  ['UTF-16LE', (text) => Buffer.from(text, 'utf16le')],
  ['UTF-16BE', (text) => Buffer.from(text, 'utf16le').swap16()],
  ['Windows-1252', windows1252],
  ['CRLF', (text) => utf8(text.replaceAll('\n', '\r\n'))],
  ['a blank line first', (text) => utf8(`\n${text}`)],
];

export function refusalOf(action: () => unknown) {
  try {
    action();
  } catch (error) {
    if (error instanceof Refusal) return `${error.status} ${error.code}: ${error.message}`;
    throw error;
  }
  return 'accepted';
}

const traps = [
  ...'&<>"\'\\\t\n\r\0\x1b\x85\ufffe😀é ',
  '\ud83d',
  '&amp;',
  '&nbsp;',
  '&b;',
  '&#1;',
  '&#x41;',
  ']]>',
  '$&',
];

/** Any text, rich in what trips up escaping. */
export const awkwardText = fc.string({
  unit: fc.oneof(fc.constantFrom(...traps), fc.string({ unit: 'binary', maxLength: 2 }), fc.string({ maxLength: 3 })),
});

/** A sample after a few cuts, flipped bytes and splices. */
export function damaged(sample: string | Buffer) {
  const edit = fc.tuple(fc.constantFrom('cut', 'flip', 'drop', 'splice'), fc.nat(), fc.nat(), fc.nat(255));
  return fc.array(fc.noBias(edit), { minLength: 1, maxLength: 4 }).map((edits) =>
    edits.reduce((bytes, [kind, first, second, amount]) => {
      const [at, from] = [first % (bytes.length + 1), second % (bytes.length + 1)];
      const before = bytes.subarray(0, at);
      if (kind === 'cut') return before;
      if (kind === 'flip') return Buffer.concat([before, Buffer.of(amount), bytes.subarray(at + 1)]);
      if (kind === 'drop') return Buffer.concat([before, bytes.subarray(at + (amount % 32))]);
      return Buffer.concat([before, bytes.subarray(from, from + amount), bytes.subarray(at)]);
    }, Buffer.from(sample)),
  );
}

export function expectValueOrRefusal(sample: string, read: (bytes: Buffer) => unknown) {
  fc.assert(
    fc.property(damaged(sample), (bytes) => {
      expect(refusalOf(() => read(bytes))).toMatch(/^(accepted|400 )/);
    }),
    { ...seeded, numRuns: 1000 },
  );
}
