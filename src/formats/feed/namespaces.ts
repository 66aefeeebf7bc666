import type { Attributes } from '../markup.ts';

/** Maps each declared prefix to the one that this parser knows its namespace by. */
export interface Scope {
  prefixes: Map<string, string>;
  outer?: Scope;
}

/** Matched loosely, since feeds vary these URIs. RSS and Atom share the empty prefix: their names do not clash. */
const namespaces: [RegExp, string][] = [
  [/itunes\.(apple\.)?com/i, 'itunes:'],
  [/podcastindex\.org|podcast-namespace/i, 'podcast:'],
  [/google\.com\/schemas\/play-podcasts/i, 'googleplay:'],
  [/purl\.org\/rss\/1\.0\/modules\/content/i, 'content:'],
  [/podlove\.(org|de)\/simple-chapters/i, 'psc:'],
  [/purl\.org\/dc\//i, 'dc:'],
  [/search\.yahoo\.com\/mrss|rssboard\.org\/media-rss/i, 'media:'],
  [/22-rdf-syntax-ns/i, 'rdf:'],
  [/purl\.oclc\.org\/net\/rss_2\.0\/enc/i, 'enc:'],
  [/w3\.org\/2005\/atom|purl\.org\/atom|purl\.org\/rss\/1\.0\/?$|userland\.com\/rss|netscape\.com\/rdf/i, ''],
];

const foreign = 'foreign:';

export const outermostScope: Scope = { prefixes: new Map([['atom', '']]) };

export function scopeOf(attributes: Attributes, outer: Scope): Scope {
  let prefixes: Map<string, string> | undefined;
  for (const name in attributes) {
    if (name !== 'xmlns' && !name.startsWith('xmlns:')) continue;
    const prefix = name.slice('xmlns:'.length);
    const known = namespaces.find(([pattern]) => pattern.test(attributes[name] ?? ''))?.[1];
    // RSS has no namespace of its own, so feeds make up default ones.
    (prefixes ??= new Map()).set(prefix, known ?? (prefix ? foreign : ''));
  }
  return prefixes ? { prefixes, outer } : outer;
}

/** A tag's name with the usual prefix of its namespace. An undeclared prefix is taken at its word. */
export function usualName(tag: string, innermost: Scope): string {
  const colon = tag.indexOf(':');
  const prefix = colon < 0 ? '' : tag.slice(0, colon);
  for (let scope: Scope | undefined = innermost; scope; scope = scope.outer) {
    const usual = scope.prefixes.get(prefix);
    if (usual !== undefined) return usual + tag.slice(colon + 1);
  }
  return tag;
}

/** Makes each prefixed attribute readable under its usual name too. */
export function addUsualNames(attributes: Attributes, scope: Scope): void {
  for (const name in attributes) {
    if (name.includes(':')) attributes[usualName(name, scope)] ??= attributes[name] ?? '';
  }
}
