import * as fc from 'fast-check';
import { cleanUrl, urlProblem } from '../../src/formats/url.ts';
import { damaged, seeded } from './helpers.ts';

test.each([
  'https://example.org/feed?q=a+b%2Bc',
  'HTTP://Example.ORG:80/a/../b//%7e#top',
  'https://ann:p@ss@example.org/my feed.xml',
  'http://bücher.example/日本😀',
  'http://[::1]:8080',
  'https://example.org/'.padEnd(8192, 'x'),
])('keeps URL %# byte for byte', (url) => {
  expect([cleanUrl(url), urlProblem(url)]).toEqual([url, '']);
});

test.each([
  [' \thttps://example.org/f\r\n', 'https://example.org/f'],
  ['feed://example.org/f', 'http://example.org/f'],
  ['ITPC://example.org/f', 'http://example.org/f'],
  ['pcast://example.org/f', 'http://example.org/f'],
  ['feed:https://example.org/f', 'https://example.org/f'],
  ['feed://https://example.org/f', 'https://example.org/f'],
])('rewrites %j', (raw, url) => {
  expect(cleanUrl(raw)).toBe(url);
});

test.each([
  [' ', 'is missing'],
  ['antennapod_local:content://x', 'is not an http or https URL'],
  ['javascript:alert(1)', 'is not an http or https URL'],
  ['feed:ftp://example.org', 'is not an http or https URL'],
  ['example.org/feed', 'is not an http or https URL'],
  ['http://', 'has no host'],
  ['http:///feed', 'has no host'],
  ['http://ann@:80/', 'has no host'],
  ['http://example.org/a\nb', 'holds a control character or broken Unicode'],
  ['http://example.org/\ud800', 'holds a control character or broken Unicode'],
  ['https://example.org/'.padEnd(8193, 'x'), 'is longer than 8,192 characters'],
])('says why URL %# is unusable', (raw, problem) => {
  expect([cleanUrl(raw), urlProblem(raw)]).toEqual(['', problem]);
});

test('says why a value is no URL', () => {
  expect([undefined, null, 5].map(urlProblem)).toEqual(['is missing', 'is missing', 'is not a string']);
});

test('a clean URL stays as it is', () => {
  fc.assert(
    fc.property(damaged(' feed:https://ann@example.org/f?a=1 '), (bytes) => {
      const url = cleanUrl(String(bytes));
      expect(cleanUrl(url)).toBe(url);
    }),
    seeded,
  );
});
