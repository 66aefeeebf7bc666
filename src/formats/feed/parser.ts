import { invalid } from '../../errors.ts';
import { limits } from '../../limits.ts';
import { createDecoder } from '../decoder.ts';
import { bufferOf } from '../encoding.ts';
import { createMarkupScanner } from '../markup.ts';
import { childrenOf, type FeedElement, firstOf } from './elements.ts';
import { episodeOf, type ParsedEpisode } from './episode.ts';
import { podcastOf, type ParsedPodcast } from './podcast.ts';
import { createFeedTree } from './tree.ts';
import { urlIn } from './values.ts';

export type { ParsedEpisode };

export interface ParsedFeed extends ParsedPodcast {
  /** In the feed's order, repeats included, up to `limits.items`. */
  episodes: ParsedEpisode[];
  /** Set if the document is only an XML redirect, which stands in for a 301 where the publisher cannot send one. */
  newLocation?: string;
}

/** Either call throws a `Refusal` as soon as the bytes prove not to be a whole feed. */
export interface FeedParser {
  write(chunk: Uint8Array): void;
  end(): ParsedFeed;
}

/** How much may stand before the root: comments, a DTD, or the warnings of the script that wrote the feed. */
const maxPreamble = 256 * 1024;

const notAFeed = (found: string): Error => invalid(`The address gives ${found}, not an RSS or Atom feed.`);

function newLocationOf(root: FeedElement): string | undefined {
  const [redirect] =
    root.name === 'redirect'
      ? [root]
      : [root, ...childrenOf(root, 'channel')].flatMap((parent) => childrenOf(parent, 'redirect'));
  const url = firstOf(redirect, ['newlocation'], (location) => urlIn(location, location.text));
  if (redirect && !url) throw invalid('The feed says that it has ended, and names no new address.');
  return url;
}

/** A streaming parser for RSS, Atom and RDF. `url` is where the bytes came from, after any redirects. */
export function createFeedParser(options: { url: string; contentType?: string }): FeedParser {
  const episodes: ParsedEpisode[] = [];
  const decode = createDecoder(options.contentType);
  const tree = createFeedTree(options.url, {
    item(item) {
      const episode = episodes.length < limits.items && episodeOf(item);
      if (episode) episodes.push(episode);
    },
    tagBeforeRoot(tag) {
      if (tag === 'html' || tag === 'head' || tag === 'body') throw notAFeed('a web page');
      if (tag === 'opml') throw notAFeed('an OPML list');
    },
  });
  const scanner = createMarkupScanner(tree, { lowerCase: true });
  let firstCharacter: string | undefined;
  let length = 0;

  function scan(text: string): void {
    firstCharacter ??= text.trimStart()[0];
    if (firstCharacter === '{' || firstCharacter === '[') throw notAFeed('JSON');
    scanner.write(text);
    length += text.length;
    if (length > maxPreamble && !tree.root()) throw notAFeed('some other kind of file');
  }

  return {
    write: (chunk) => scan(decode(bufferOf(chunk), false)),
    end() {
      scan(decode(Buffer.alloc(0), true));
      scanner.end();
      const root = tree.root();
      if (!root) throw notAFeed(firstCharacter ? 'some other kind of file' : 'an empty answer');
      if (!tree.isComplete()) throw invalid('The feed is cut off before its closing tag.');
      if (root.name === 'rdf:rdf' && !root.children.some(({ name }) => name === 'channel')) {
        throw notAFeed('RDF with no channel');
      }
      return { ...podcastOf(root), episodes, newLocation: episodes.length > 0 ? undefined : newLocationOf(root) };
    },
  };
}
