import type { Attributes } from '../markup.ts';

/** What an element holds: other elements, a short text, or prose that may be HTML. */
export type Content = 'elements' | 'text' | 'prose';

/** The elements that are read, by their usual names in lower case. All others are passed over. */
const vocabulary = {
  elements: [
    ...['channel', 'item', 'entry', 'image', 'author', 'enclosure', 'enc:enclosure'],
    ...['itunes:category', 'itunes:image', 'itunes:owner', 'media:group', 'media:content'],
    ...['psc:chapters', 'psc:chapter', 'podcast:chapters'],
    ...['media:player', 'redirect'],
  ],
  text: [
    ...['title', 'link', 'guid', 'id', 'url', 'name', 'logo', 'icon', 'category', 'language', 'managingeditor'],
    ...['pubdate', 'published', 'issued', 'updated', 'modified', 'dc:date', 'dc:creator', 'dc:language', 'dc:subject'],
    ...['itunes:title', 'itunes:author', 'itunes:name', 'itunes:duration', 'itunes:block', 'itunes:new-feed-url'],
    ...['podcast:guid', 'podcast:block', 'googleplay:block', 'newlocation'],
  ],
  prose: [
    ...['description', 'summary', 'subtitle', 'tagline', 'content', 'content:encoded', 'dc:description'],
    ...['itunes:summary', 'itunes:subtitle', 'media:description'],
  ],
} as const satisfies Record<Content, string[]>;

export type Name = (typeof vocabulary)[Content][number];

export const contentByName: ReadonlyMap<string, Content> = new Map(
  Object.entries(vocabulary).flatMap(([content, names]) => names.map((name) => [name, content as Content])),
);

export interface FeedElement {
  name: string;
  attributes: Attributes;
  /** Decoded text; for prose, HTML. */
  text: string;
  children: FeedElement[];
  /** What relative URLs are resolved against. */
  base: string;
}

export function childrenOf(parent: FeedElement | undefined, name: Name): FeedElement[] {
  return parent?.children.filter((child) => child.name === name) ?? [];
}

/** The first value that `read` finds among the children with these names, earlier names first. */
export function firstOf<Value>(
  parent: FeedElement | undefined,
  names: Name[],
  read: (child: FeedElement) => Value | undefined,
): Value | undefined {
  for (const name of names) {
    for (const child of parent?.children ?? []) {
      const value = child.name === name ? read(child) : undefined;
      if (value !== undefined) return value;
    }
  }
  return undefined;
}
