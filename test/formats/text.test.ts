import { hashOf } from '../../src/formats/hash.ts';
import { cleanLine, cleanText, decodeText } from '../../src/formats/text.ts';
import { savedAs, utf8, windows1252 } from './helpers.ts';

const declaring = (encoding: string) => `<?xml version="1.0" encoding="${encoding}"?>`;

describe('decodeText', () => {
  test.each(savedAs)('reads %s', (_, save) => {
    expect(decodeText(save('Café “5 €”')).trimStart()).toBe('Café “5 €”');
  });

  test.each([
    ['Shift_JIS', '93fa967b', '日本'],
    ['ISO-2022-JP', '1b2442467c4b5c1b2842', '日本'],
    ['windows-1251', 'cce8f0', 'Мир'],
    ['UTF-8', 'e980', 'é€'],
    ['ISO-8859-1', 'c3a9', 'é'],
    ['UTF-16', 'c3a9', 'é'],
    ['no-such-encoding', 'e9', 'é'],
  ])('reads bytes declared as %s (%s)', (encoding, hex, text) => {
    const bytes = Buffer.concat([utf8(declaring(encoding)), Buffer.from(hex, 'hex')]);
    expect(decodeText(bytes)).toBe(declaring(encoding) + text);
  });

  test('a stray byte does not spoil UTF-8, nor a chance pair Windows-1252', () => {
    expect(decodeText(Buffer.concat([windows1252('Noë '), utf8('Łódź 日')]))).toBe('Noë Łódź 日');
    expect(decodeText(windows1252('CAFÉ’S été'))).toBe('CAFÉ’S été');
  });

  test('reads only its own part of a shared buffer', () => {
    expect(decodeText(new Uint8Array(utf8('abcdef')).subarray(2, 4))).toBe('cd');
    expect(decodeText(new Uint8Array())).toBe('');
  });
});

test('cleanText drops only what XML or PostgreSQL cannot hold', () => {
  expect(cleanText('a\0\x08\v\f\x1f\ufffe\uffff\udc00\ud800b\t\r\n😀\ufffd')).toBe('ab\t\r\n😀\ufffd');
});

test('cleanLine gives one trimmed line', () => {
  expect(cleanLine(' \0 Tea\r\n\t and\u2028toast \0 ')).toBe('Tea and toast');
});

test('cleanLine cuts between characters', () => {
  expect(cleanLine('x'.repeat(600))).toHaveLength(500);
  expect([2, 3, 4].map((length) => cleanLine('a 😀b', length))).toEqual(['a', 'a', 'a 😀']);
});

test('hashOf is the start of SHA-256 in base64url', () => {
  expect(hashOf('abc')).toBe('ungWv48Bz-pBQUDeXa4iI7');
});
