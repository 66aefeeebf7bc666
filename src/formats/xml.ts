import { create } from 'xmlbuilder2';
import { invalid, overLimit } from '../errors.ts';
import { limits } from '../limits.ts';
import { createMarkupScanner, decodeEntities, type Attributes } from './markup.ts';
import { cleanText, decodeText, formatCount } from './text.ts';

export interface XmlElement {
  name: string;
  attributes: Attributes;
  children: XmlElement[];
  /** The element's own text, untrimmed and without its children's. */
  text: string;
}

const maxElements = limits.items * 10;

/** Writes xmlbuilder2's object form (`@attribute`, `#`, arrays); null is an empty element and undefined is left out. */
export function writeXml(document: object): string {
  return create({ version: '1.0', encoding: 'UTF-8' }, prepare(document) as object).end();
}

function prepare(value: unknown): unknown {
  // xmlbuilder2 decodes entities once as it reads, and then writes whatever looks like one unescaped.
  if (typeof value === 'string') return cleanText(value).replaceAll('&', '&amp;amp;');
  if (value === null || value === undefined) return '';
  if (Array.isArray(value)) return value.map(prepare);
  if (typeof value !== 'object') return value;
  const given = Object.entries(value).filter(([, member]) => member !== undefined);
  return Object.fromEntries(given.map(([key, member]) => [key, prepare(member)]));
}

/** Reads a small document whole. Entities that a DTD defines stay as they are written. */
export function readXml(bytes: Uint8Array): XmlElement {
  const open: XmlElement[] = [];
  let root: XmlElement | undefined;
  let count = 0;
  const scanner = createMarkupScanner({
    open(name, attributes) {
      checkCount(++count);
      const parent = open.at(-1);
      if (root && !parent) throw invalid('The XML has more than one root element. Wrap them in one.');
      for (const [key, value] of Object.entries(attributes)) attributes[key] = cleanText(value);
      const element: XmlElement = { name, attributes, children: [], text: '' };
      root ??= element;
      parent?.children.push(element);
      checkDepth(open.push(element));
    },
    close(name) {
      if (open.pop()?.name !== name) throw invalid('The XML has tags that do not match. Close each element in turn.');
    },
    text(raw, escaped) {
      const element = open.at(-1);
      if (element) element.text += cleanText(escaped ? decodeEntities(raw) : raw);
    },
  });
  scanner.write(decodeText(bytes).replace(/\r\n?/g, '\n'));
  scanner.end();
  if (!root) throw invalid('The body is not XML. Send an XML document.');
  if (open.length > 0) throw invalid('The XML is cut off. Send the whole document.');
  return root;
}

export function checkCount(elements: number): void {
  if (elements > maxElements)
    throw overLimit(`The XML holds more than ${formatCount(maxElements)} elements. Send fewer.`);
}

export function checkDepth(depth: number): void {
  if (depth > limits.depth) throw overLimit(`The XML is nested more than ${limits.depth} levels deep. Flatten it.`);
}
