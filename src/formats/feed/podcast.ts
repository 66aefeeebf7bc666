import { childrenOf, firstOf, type FeedElement } from './elements.ts';
import { absoluteUrl, identifier, line, lineOf, pageOf, proseOf, urlIn } from './values.ts';

export interface ParsedPodcast {
  title?: string;
  author?: string;
  /** Plain text. */
  description?: string;
  website?: string;
  artwork?: string;
  /** Another image of the feed's, for when the first cannot be had. */
  spareArtwork?: string;
  /** iTunes categories, each followed by its sub-categories, and then the feed's own. */
  categories: string[];
  /** As the feed writes it, such as `en-US`. */
  language?: string;
  /** `podcast:guid`. */
  guid?: string;
  /** The publisher wants the feed kept out of directories. */
  blocked: boolean;
  /** `itunes:new-feed-url`, which many feeds set to their own address. */
  newFeedUrl?: string;
  /** Of a paged feed (RFC 5005). */
  nextPage?: string;
}

const maxCategories = 32;

export function podcastOf(root: FeedElement): ParsedPodcast {
  const [channel = root] = childrenOf(root, 'channel');
  // RDF puts the image beside the channel.
  const [artwork, spareArtwork] = new Set([...artworksOf(channel), ...artworksOf(root)]);
  return {
    title: firstOf(channel, ['title', 'itunes:title'], lineOf),
    author: authorOf(channel),
    description: firstOf(
      channel,
      ['description', 'itunes:summary', 'subtitle', 'tagline', 'dc:description', 'itunes:subtitle'],
      proseOf,
    ),
    website: pageOf(channel),
    artwork,
    spareArtwork,
    categories: categoriesOf(channel),
    language: firstOf(channel, ['language', 'dc:language'], lineOf) ?? line(root.attributes['xml:lang']),
    guid: firstOf(channel, ['podcast:guid'], ({ text }) => identifier(text)),
    blocked: isBlocked(channel),
    newFeedUrl: firstOf(channel, ['itunes:new-feed-url'], ({ text }) => absoluteUrl(text)),
    nextPage: firstOf(channel, ['link'], (link) =>
      link.attributes.rel === 'next' ? urlIn(link, link.attributes.href) : undefined,
    ),
  };
}

/** A `podcast:block` with an `id` speaks to that one directory. */
function isBlocked(channel: FeedElement): boolean {
  return (['itunes:block', 'googleplay:block', 'podcast:block'] as const)
    .flatMap((name) => childrenOf(channel, name))
    .some(({ text, attributes: { id = '' } }) => /^(yes|true)$/i.test(text.trim()) && /^(earmark)?$/i.test(id.trim()));
}

function authorOf(channel: FeedElement): string | undefined {
  return (
    firstOf(channel, ['itunes:author', 'dc:creator'], lineOf) ??
    firstOf(channel, ['author', 'itunes:owner'], (person) => firstOf(person, ['name', 'itunes:name'], lineOf)) ??
    firstOf(channel, ['author', 'managingeditor'], nameIn)
  );
}

/** RSS writes a person as `ann@example.org (Ann)`; the address is not for showing. */
function nameIn(person: FeedElement): string | undefined {
  const text = lineOf(person);
  return text?.includes('@') ? line(/\(([^()@]+)\)/.exec(text)?.[1]) : text;
}

function artworksOf(parent: FeedElement): string[] {
  return (['itunes:image', 'image', 'logo', 'icon'] as const)
    .flatMap((name) => childrenOf(parent, name))
    .flatMap(
      (image) =>
        urlIn(image, image.attributes.href) ??
        firstOf(image, ['url'], (url) => urlIn(url, url.text)) ??
        urlIn(image, image.text) ??
        [],
    );
}

function categoriesOf(channel: FeedElement): string[] {
  const elements = [
    ...childrenOf(channel, 'itunes:category').flatMap((main) => [main, ...childrenOf(main, 'itunes:category')]),
    ...childrenOf(channel, 'category'),
    ...childrenOf(channel, 'dc:subject'),
  ];
  const names = new Map<string, string>();
  for (const element of elements) {
    const { text, label, term } = element.attributes;
    const name = lineOf({ ...element, text: text ?? label ?? term ?? element.text });
    if (name && !names.has(name.toLowerCase())) names.set(name.toLowerCase(), name);
  }
  return [...names.values()].slice(0, maxCategories);
}
