import { readFeedList, type ListFormat } from '../../src/formats/feed-list.ts';
import { kindOf } from '../../src/formats/library/kinds.ts';
import { expectValueOrRefusal, refusalOf, savedAs, utf8 } from './helpers.ts';

const [F, G] = ['https://example.org/café?a=1&copy=2', 'https://example.org/g'];

const writers = {
  opml: (urls: string[]) => `<opml><body>${urls.map((url) => `<outline xmlUrl="${url}"/>\n`).join('')}</body></opml>`,
  json: (urls: string[]) => JSON.stringify(urls, null, 1),
  txt: (urls: string[]) => urls.join('\n'),
  xml: (urls: string[]) =>
    `<podcasts>${urls.map((url) => `<podcast><url>${url}</url></podcast>\n`).join('')}</podcasts>`,
};
const formats = Object.keys(writers) as (keyof typeof writers)[];

const read = (text: string, format: ListFormat) => readFeedList(utf8(text), format);
const outcome = (text: string, format: ListFormat) => refusalOf(() => read(text, format));

describe.each(formats)('a list in %s', (format) => {
  const write = writers[format];

  test.each(savedAs)('is recognised and read in %s', (_, save) => {
    const bytes = save(write([F, G, G, 'ftp://example.org']));
    expect(kindOf(bytes)).toBe(format);
    expect(readFeedList(bytes, format)).toEqual([{ url: F }, { url: G }, { url: G }, { url: 'ftp://example.org' }]);
  });

  test('may be empty', () => {
    expect(read(write([]), format)).toEqual([]);
  });

  test('needs one usable URL', () => {
    expect(outcome(write(['ftp://example.org', 'hello']), format)).toMatch(/^400 .*no usable feed/);
  });

  test('holds 50,000 entries and no more', () => {
    expect(read(write(Array(50_000).fill(G)), format)).toHaveLength(50_000);
    expect(outcome(write(Array(50_001).fill(G)), format)).toMatch(/^400 limit_exceeded.*50,000/);
  });

  test.each(formats.filter((other) => other !== format))('is refused when sent as %s', (other) => {
    expect(outcome(write([F, G]), other)).toMatch(/^400 /);
  });

  test('gives a list or a refusal when damaged', () => {
    expectValueOrRefusal(write([F, G]), (bytes) => readFeedList(bytes, format));
  });
});

test.each(['json', 'jsonp'] as const)('%s may hold podcast objects, and entries without a URL are kept', (format) => {
  const text = JSON.stringify([{ url: F, title: ' A ' }, { url: G, title: 5 }, null, 7, { url: 7 }]);
  expect(read(text, format)).toEqual([{ url: F, title: 'A' }, { url: G }, { url: '' }, { url: '' }, { url: '' }]);
});

test('text may hold blank lines, comments and any line ending', () => {
  expect(read(`# Mine\r\n\r\n  ${F} \r${G}#top\n  # ${G}\n`, 'txt')).toEqual([{ url: F }, { url: `${G}#top` }]);
});

test('XML gives titles', () => {
  const text = `<podcasts><podcast><title>A &amp; B</title><url>\n ${G}\n</url><website/></podcast></podcasts>`;
  expect(read(text, 'xml')).toEqual([{ url: G, title: 'A & B' }]);
});

test.each<[ListFormat, string]>([
  ['json', ''],
  ['json', `["${G}",`],
  ['json', `{"add":["${G}"]}`],
  ['json', '[{}]'],
  ['xml', ''],
  ['xml', `<podcasts><podcast><url>${G}</url></podcast>`],
  ['xml', `<podcasts><feed>${G}</feed></podcasts>`],
  ['xml', `<podcasts>${G}</podcasts>`],
  ['xml', '<podcasts><podcast><title>A</title></podcast></podcasts>'],
  ['txt', `<html>\n${G}\n</html>`],
])('refuses %s %j', (format, text) => {
  expect(outcome(text, format)).toMatch(/^400 invalid_request/);
});
