import * as fc from 'fast-check';
import { cleanText } from '../../src/formats/text.ts';
import { readXml, writeXml } from '../../src/formats/xml.ts';
import { awkwardText, expectValueOrRefusal, refusalOf, savedAs, seeded, utf8 } from './helpers.ts';

const sample = `<?xml version="1.0" encoding="UTF-8"?>
<!-- <no/> --><Show id='1'><title>Café &amp;
<![CDATA[<b>&amp;]]></title><empty/></Show>`;

const outcome = (text: string) => refusalOf(() => readXml(utf8(text)));

test('writes attributes, text, lists and empty elements', () => {
  const document = {
    a: { '@b': '&nbsp;"', c: [1, null, { '@d': true, '#': '<&e;\0' }], f: null, g: undefined, h: [] },
  };
  expect(writeXml(document)).toBe(
    '<?xml version="1.0" encoding="UTF-8"?><a b="&amp;nbsp;&quot;"><c>1</c><c/><c d="true">&lt;&amp;e;</c><f/></a>',
  );
});

test('any text comes back', () => {
  fc.assert(
    fc.property(awkwardText, (text) => {
      const root = readXml(utf8(writeXml({ a: { '@b': text, c: [text, { '@d': 1, '#': text }] } })));
      expect([root.attributes.b, ...root.children.map((child) => child.text)]).toEqual(Array(3).fill(cleanText(text)));
    }),
    seeded,
  );
});

test.each(savedAs)('reads %s', (_, save) => {
  expect(readXml(save(sample))).toEqual({
    name: 'Show',
    attributes: { id: '1' },
    text: '',
    children: [
      { name: 'title', attributes: {}, children: [], text: 'Café &\n<b>&amp;' },
      { name: 'empty', attributes: {}, children: [], text: '' },
    ],
  });
});

test('references to control characters are dropped from attributes and text', () => {
  expect(readXml(utf8('<a b="x&#1;\0">y&#1;\0</a>'))).toMatchObject({ attributes: { b: 'x' }, text: 'y' });
});

test('refuses a document cut off anywhere', () => {
  for (let length = 0; length < sample.length; length++) {
    expect(outcome(sample.slice(0, length))).toMatch(/^400 invalid_request/);
  }
});

test.each(['{"a":1}', '<a><b></a>', '<a/><a/>', '</a>'])('refuses %s', (text) => {
  expect(outcome(text)).toMatch(/^400 invalid_request/);
});

test('never expands the entities of a DTD', () => {
  const text = '<!DOCTYPE a [<!ENTITY b "long"><!ENTITY c "&b;&b;"><!ENTITY d SYSTEM "other.xml">]><a>&c;&d;</a>';
  expect(readXml(utf8(text)).text).toBe('&c;&d;');
});

test('takes 64 levels and 500,000 elements, and no more', () => {
  expect(outcome('<a>'.repeat(64) + '</a>'.repeat(64))).toBe('accepted');
  expect(outcome('<a>'.repeat(65) + '</a>'.repeat(65))).toMatch(/limit_exceeded.*64 levels/);
  expect(outcome(`<a>${'<b/>'.repeat(499_999)}</a>`)).toBe('accepted');
  expect(outcome(`<a>${'<b/>'.repeat(500_000)}</a>`)).toMatch(/limit_exceeded.*500,000/);
});

test('damaged XML gives a value or a refusal', () => expectValueOrRefusal(sample, readXml));
