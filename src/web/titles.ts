import { unescape } from 'node:querystring';
import type { Context } from '../context.ts';
import { fold } from '../formats/words.ts';
import { describe, type Podcast as Details } from '../directory/details.ts';
import { logoPath } from '../feeds/covers/stored.ts';
import { type Episode, findEpisodes } from '../feeds/episodes.ts';
import { hashOf } from '../formats/hash.ts';
import { cleanLine } from '../formats/text.ts';
import { inBatches } from '../storage/batches.ts';
import type { Feed } from '../sync/identity/feeds.ts';
import type { EpisodeRef } from '../sync/settings.ts';
import { webLink } from './wording.ts';

// Every title and cover on a page comes from here, and views/parts/cover.eta draws the cover.

export interface Podcast {
  /** The feed's id in the viewer's account, if it has one. */
  id: number | null;
  url: string;
  title: string;
  /** The line under the title. */
  byline: string;
  /** The feed's address, if it is safe as a link. */
  link?: string;
  /** The artwork's path, for a cover in a list and for a large one. */
  logo?: { small: string; large: string };
  monogram: string;
  /** One of the stylesheet's `hue-N` classes. */
  hue: number;
  details: Details;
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

export function podcastOf(details: Details): Podcast {
  const { url, logoKey } = details;
  const { host, path } = partsOf(url);
  const title = details.title === url ? undefined : details.title;
  return {
    id: details.feedId,
    url,
    title: title ?? (cleanLine([host, ...path].join('/'), 120) || 'Untitled podcast'),
    byline: details.author || host,
    link: webLink(url),
    logo: logoKey ? { small: logoPath(logoKey, 128), large: logoPath(logoKey, 256) } : undefined,
    monogram: monogramOf(title ?? host),
    hue: Buffer.from(hashOf(url), 'base64url')[0]! % HUES,
    details,
  };
}

/** The file's name is all that an app tells of an episode. */
export function episodeTitleOf(url: string): string {
  const { host, path } = partsOf(url);
  const name = cleanLine((path.at(-1) ?? '').replace(/\.\w{2,4}$/, '').replace(/[-_+]+/g, ' '), 200);
  return name ? name.replace(/^\p{Ll}/u, (letter) => letter.toUpperCase()) : host || 'Untitled episode';
}

/** Gives each item the `podcast` of its feed. */
export async function withPodcasts<T extends { feed: Feed }>(
  ctx: Context,
  userId: number,
  items: T[],
): Promise<(T & { podcast: Podcast })[]> {
  const podcasts = new Map<string, Podcast>();
  for await (const urls of inBatches([...new Set(items.map(({ feed }) => feed.url))])) {
    for (const details of await describe(ctx, userId, urls)) podcasts.set(details.url, podcastOf(details));
  }
  return items.map((item) => ({ ...item, podcast: podcasts.get(item.feed.url)! }));
}

export async function describePodcast(ctx: Context, userId: number, feed: Feed): Promise<Podcast> {
  return (await withPodcasts(ctx, userId, [{ feed }]))[0]!.podcast;
}

/** Gives each episode its `title`, its `podcast`, and as `listed` what its feed says of it. */
export async function withTitles<T extends EpisodeRef & { guid?: string | null }>(
  ctx: Context,
  userId: number,
  episodes: T[],
): Promise<(T & { podcast: Podcast; title: string; listed?: Episode })[]> {
  const items = await withPodcasts(ctx, userId, episodes);
  const found = await findEpisodes(
    ctx.store.db,
    items.map(({ podcast, url, guid }) => ({ podcast: podcast.details, url, guid: guid ?? undefined })),
  );
  return items.map((item, index) => {
    const listed = found[index];
    return { ...item, listed, title: listed?.title ?? episodeTitleOf(item.url) };
  });
}

/** Whether a podcast's titles, maker and address hold all the folded words. */
export function holdsWords({ feed, podcast }: { feed: Feed; podcast: Podcast }, words: string[]): boolean {
  const text = fold(podcast.title, feed.title, podcast.byline, podcast.url);
  return words.every((word) => text.includes(word));
}

const collator = new Intl.Collator('en', { numeric: true, sensitivity: 'base' });

export const inTitleOrder = <T extends { podcast: Podcast }>(items: T[]): T[] =>
  items.sort((a, b) => collator.compare(a.podcast.title, b.podcast.title));

/** The feeds with their podcasts, in the order of their titles. */
export async function byTitle<F extends Feed>(
  ctx: Context,
  userId: number,
  feeds: F[],
): Promise<{ feed: F; podcast: Podcast }[]> {
  const items = feeds.map((feed) => ({ feed }));
  return inTitleOrder(await withPodcasts(ctx, userId, items));
}
