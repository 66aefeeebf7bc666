import { unescape } from 'node:querystring';
import type { Context } from '../context.ts';
import { hashOf } from '../formats/hash.ts';
import { cleanLine } from '../formats/text.ts';
import { inBatches } from '../storage/batches.ts';
import type { Feed } from '../sync/feeds.ts';
import type { EpisodeRef } from '../sync/settings.ts';

// Every title and cover on a page comes from here, and views/parts/cover.eta draws the cover.

export interface Podcast {
  id: number;
  url: string;
  title: string;
  /** The line under the title. */
  byline: string;
  /** The feed's address, if it is safe as a link. */
  link?: string;
  monogram: string;
  /** One of the stylesheet's `hue-N` classes. */
  hue: number;
}

const HUES = 12;

/** Without credentials or a query, which may be the key to a paid feed. */
function partsOf(url: string): { host: string; path: string[] } {
  const parsed = URL.parse(url);
  const path = (parsed?.pathname ?? '').split('/').filter(Boolean);
  return { host: parsed?.hostname.replace(/^www\./, '') ?? '', path: path.map((part) => unescape(part)) };
}

function monogramOf(name: string): string {
  const words = name.replace(/^((the|an?) |(feeds?|rss)\.)/i, '').match(/[\p{L}\p{N}][\p{L}\p{N}'’]*/gu) ?? ['#'];
  const capitals = words.filter((word) => /^\P{Ll}/u.test(word));
  const initials = capitals.length > 0 ? capitals.slice(0, 2) : words.slice(0, 1);
  return initials.map((word) => [...word][0]!.toUpperCase()).join('');
}

function podcastOf({ id, url, title }: Feed): Podcast {
  const { host, path } = partsOf(url);
  const name = title ?? (cleanLine([host, ...path].join('/'), 120) || 'Untitled podcast');
  const link = /^https?:\/\//i.test(url) ? url : undefined;
  const hue = Buffer.from(hashOf(url), 'base64url')[0]! % HUES;
  return { id, url, title: name, byline: host, link, monogram: monogramOf(title ?? host), hue };
}

/** The file's name is all that an app tells of an episode. */
function episodeTitleOf(url: string): string {
  const { host, path } = partsOf(url);
  const name = cleanLine((path.at(-1) ?? '').replace(/\.\w{2,4}$/, '').replace(/[-_+]+/g, ' '), 200);
  return name ? name.replace(/^\p{Ll}/u, (letter) => letter.toUpperCase()) : host || 'Untitled episode';
}

/** Gives each item the `podcast` of its feed. */
export async function withPodcasts<T extends { feed: Feed }>(
  _ctx: Context,
  items: T[],
): Promise<(T & { podcast: Podcast })[]> {
  const titled: (T & { podcast: Podcast })[] = [];
  for await (const batch of inBatches(items))
    titled.push(...batch.map((item) => ({ ...item, podcast: podcastOf(item.feed) })));
  return titled;
}

export async function describePodcast(ctx: Context, feed: Feed): Promise<Podcast> {
  return (await withPodcasts(ctx, [{ feed }]))[0]!.podcast;
}

/** Gives each episode its `title` and its `podcast`. */
export async function withTitles<T extends EpisodeRef>(
  ctx: Context,
  episodes: T[],
): Promise<(T & { podcast: Podcast; title: string })[]> {
  return (await withPodcasts(ctx, episodes)).map((episode) => ({ ...episode, title: episodeTitleOf(episode.url) }));
}

const collator = new Intl.Collator('en', { numeric: true, sensitivity: 'base' });

/** The feeds with their podcasts, in the order of their titles. */
export async function byTitle<F extends Feed>(ctx: Context, feeds: F[]): Promise<{ feed: F; podcast: Podcast }[]> {
  const items = await withPodcasts(
    ctx,
    feeds.map((feed) => ({ feed })),
  );
  return items.sort((a, b) => collator.compare(a.podcast.title, b.podcast.title));
}
