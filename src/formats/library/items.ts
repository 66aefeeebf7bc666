import { cleanLine } from '../text.ts';
import { cleanUrl, feedUrlProblem, urlProblem } from '../url.ts';
import type { ListedFeed } from '../listed-feed.ts';

// What any app's file comes down to. Readers give items one by one, so that a file of any size fits in memory.

export interface EpisodeName {
  podcast: string;
  episode: string;
  guid?: string;
}

/** Where an episode stands. Times and lengths are in seconds, and 0 is "unknown". */
export interface Standing {
  played: boolean;
  position: number;
  length: number;
  at: number;
}

export interface LibraryItems {
  feed: ListedFeed & { subscribed: boolean };
  standing: EpisodeName & Standing;
  favorite: EpisodeName;
  /** In the queue's order. `finishedAt` is of one that is to be heard again. */
  queued: EpisodeName & { finishedAt?: number };
  /** `reason` completes "its URL", and quotes nothing of the file. `url` and `title` are for its owner's eyes. */
  skipped: ListedFeed & { what: 'feeds' | 'episodes'; reason: string };
  note: string;
}

export type LibraryItem = { [Kind in keyof LibraryItems]: [Kind, LibraryItems[Kind]] }[keyof LibraryItems];

const SHOWN_LENGTH = 200;
const textOf = (value: unknown): string => (typeof value === 'string' ? value : '');

/** Whole seconds, and 0 for anything else. `perSecond` is 1,000 for milliseconds. */
export function secondsOf(value: unknown, perSecond = 1): number {
  const seconds = Math.floor(Number(value) / perSecond);
  return Number.isFinite(seconds) && seconds > 0 ? seconds : 0;
}

export function skipped(what: 'feeds' | 'episodes', reason: string, url: unknown, title?: string): LibraryItem {
  return ['skipped', { what, reason, url: cleanLine(textOf(url), SHOWN_LENGTH), title }];
}

export function feedItem(url: unknown, name: unknown, subscribed = true): LibraryItem {
  const title = cleanLine(textOf(name)) || undefined;
  const problem = feedUrlProblem(url);
  return problem ? skipped('feeds', problem, url, title) : ['feed', { url: cleanUrl(textOf(url)), title, subscribed }];
}

export type RawName = Record<keyof EpisodeName, unknown>;

/** What `itemsOf` makes of an episode's name, or the reason that it has none to use. */
export function whenNamed(raw: RawName, itemsOf: (name: EpisodeName) => LibraryItem[]): LibraryItem[] {
  const problem = urlProblem(raw.podcast) ? 'belongs to no usable feed' : urlProblem(raw.episode);
  if (problem) return [skipped('episodes', problem, raw.episode)];
  const [podcast, episode] = [cleanUrl(textOf(raw.podcast)), cleanUrl(textOf(raw.episode))];
  return itemsOf({ podcast, episode, guid: textOf(raw.guid) || undefined });
}

/** Nothing for an episode that was neither started nor starred. */
export function episodeItems(raw: RawName, standing: Standing, isFavorite = false): LibraryItem[] {
  const wasHeard = standing.played || standing.position > 0;
  if (!wasHeard && !isFavorite) return [];
  return whenNamed(raw, ({ guid, ...name }) => {
    const items: LibraryItem[] = wasHeard ? [['standing', { ...name, guid, ...standing }]] : [];
    return isFavorite ? [...items, ['favorite', name]] : items;
  });
}
