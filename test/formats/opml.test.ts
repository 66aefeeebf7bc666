import * as fc from 'fast-check';
import { readOpml, writeOpml } from '../../src/formats/opml.ts';
import { cleanLine } from '../../src/formats/text.ts';
import { cleanUrl } from '../../src/formats/url.ts';
import { readXml } from '../../src/formats/xml.ts';
import { awkwardText, expectValueOrRefusal, refusalOf, savedAs, seeded, utf8 } from './helpers.ts';

const [F, G] = ['https://example.org/f', 'https://example.org/g'];
const opml = (body: string) => `<opml version="2.0"><head><title>Mine</title></head><body>${body}</body></opml>`;
const read = (text: string) => readOpml(utf8(text));
const sample = `<?xml version="1.0" encoding="UTF-8"?>\n${opml(`
  <outline text="News">
    <outline text="Café “Noir”" xmlUrl="${F}"/>
  </outline>`)}`;

test('a bare ampersand leaves title and URL intact', () => {
  expect(read(opml(`<outline text="Tea & Toast" xmlUrl="${F}?a=1&copy=2&amp;reg=3"/>`))).toEqual([
    { title: 'Tea & Toast', url: `${F}?a=1&copy=2&reg=3` },
  ]);
});

test.each([
  ['nested folders', opml(`<outline><outline><outline xmlUrl="${F}"/></outline></outline><outline xmlUrl="${G}"/>`)],
  ['no body', `<opml><outline xmlUrl="${F}"/><outline type="rss" xmlUrl="${G}"/></opml>`],
  ['any letter case', `<OPML><BODY><Outline XMLURL="${F}"/><outline xmlurl='${G}'/></body></opml>`],
  ['links', opml(`<outline type="link" url="${F}"/><outline TYPE="RSS" xmlUrl="" URL="${G}"/>`)],
  ['unclosed outlines', opml(`<outline xmlUrl="${F}"><outline xmlUrl="${G}">`)],
  ['two files joined', opml(`<outline xmlUrl="${F}"/>`) + opml(`<outline xmlUrl="${G}"/>`)],
  ['markup after the end', `${opml(`<outline xmlUrl="${F}"/><outline xmlUrl="${G}"/>`)}<script>count()</script><br>`],
])('finds every feed with %s', (_, text) => {
  expect(read(text)).toEqual([{ url: F }, { url: G }]);
});

test('episodes, included files and comments are not feeds', () => {
  const text = opml(`
    <outline xmlUrl="${F}"><outline type="podcast-episode" url="${G}/1"/><outline url="${G}/2"/></outline>
    <outline type="podcast-episode" url="${G}/3"/><outline type="include" url="${G}.opml"/>
    <!-- <outline xmlUrl="${G}"/> -->`);
  expect(read(text)).toEqual([{ url: F }]);
});

test.each([
  ['text="A"', 'A'],
  ['title="B" text="a long blurb"', 'B'],
  ['title=" " text="A &lt;3\n&eacute; > b"', 'A <3 é > b'],
])('the name in %j is %s', (attributes, title) => {
  expect(read(opml(`<outline ${attributes} xmlUrl="${F}"/>`))).toEqual([{ url: F, title }]);
});

test('repeats and unusable URLs are kept as written', () => {
  const urls = [F, F, ' feed://example.org ', 'ftp://example.org'];
  expect(read(opml(urls.map((url) => `<outline xmlUrl="${url}"/>`).join('')))).toEqual(urls.map((url) => ({ url })));
});

test.each(savedAs)('reads %s', (_, save) => {
  expect(readOpml(save(sample))).toEqual([{ url: F, title: 'Café “Noir”' }]);
});

test.each([opml('\n'), '<opml/>', writeOpml('Mine', [])])('%j is an empty list', (text) => {
  expect(read(text)).toEqual([]);
});

test.each([
  ['<html><body>Sign in</body></html>', 'not OPML'],
  [`["${F}"]`, 'not OPML'],
  [opml('<outline text="Buy milk"/>'), 'no feed'],
  [opml(F), 'no feed'],
  ['\n', 'empty'],
  [opml('<a/></b>'.repeat(250_000)), '500,000 elements'],
  [opml(`<feed url="${F}"/>`), 'no feed'],
  [opml('<outline xmlUrl="ftp://example.org"/>'), 'no usable feed'],
  [opml('<outline>'.repeat(63)), '64 levels'],
])('refuses document %#', (text, reason) => {
  expect(refusalOf(() => read(text))).toMatch(new RegExp(`^400 .*${reason}`));
});

test('refuses a file cut off anywhere', () => {
  for (let length = 0; length < sample.length; length++) {
    expect(refusalOf(() => read(sample.slice(0, length)))).toMatch(/^400 /);
  }
});

test('an export has the name in both places, and only the details that are known', () => {
  const feeds = [
    { url: F, title: 'A', website: G, description: 'Two\nlines' },
    { url: G, title: '', website: undefined },
  ];
  const body = readXml(utf8(writeOpml('Mine', feeds))).children[1]!;
  expect(body.children.map((outline) => outline.attributes)).toEqual([
    { type: 'rss', text: 'A', title: 'A', xmlUrl: F, htmlUrl: G, description: 'Two lines' },
    { type: 'rss', text: G, title: G, xmlUrl: G },
  ]);
});

test('any export is read back', () => {
  const feed = fc.record({ url: awkwardText.map((text) => cleanUrl(`${F}?${text}`) || F), title: awkwardText });
  fc.assert(
    fc.property(awkwardText, fc.array(feed), (name, feeds) => {
      const expected = feeds.map(({ url, title }) => ({ url, title: cleanLine(title) || cleanLine(url) }));
      expect(read(writeOpml(name, feeds))).toEqual(expected);
    }),
    seeded,
  );
});

test('damaged OPML gives a list or a refusal', () => expectValueOrRefusal(sample, readOpml));
