import { unescape } from 'node:querystring';

export interface Episode {
  feed: string;
  url: string;
  guid: string;
  duration: number;
}

export const NEWS = 'https://news.example/feed.xml';
export const TALK = 'https://talk.example/rss?format=mp3';
export const TALES = 'http://tales.example/Feed/';

/** What an app would find in the feed; nothing is fetched. */
export function episodeOf(feed: string, number = 1): Episode {
  const { origin, hostname } = new URL(feed);
  return { feed, url: `${origin}/${number}.mp3`, guid: `${hostname}-${number}`, duration: 3600 };
}

export function episodesOf(feed: string): Episode[] {
  return Array.from({ length: 40 }, (_, index) => episodeOf(feed, index + 1));
}

/** What an app finds at a feed's URL. */
export interface Hosts {
  /** Where the URL redirects to for good, or the URL itself. */
  finalUrl: (feed: string) => string;
  episodesAt: (feed: string) => Episode[];
}

export const unchangingHosts: Hosts = { finalUrl: (feed) => feed, episodesAt: episodesOf };

/** Decodes the runs of escapes that `which` matches, and leaves malformed ones. */
export function percentDecode(text: string, which = /(%[\da-f]{2})+/gi): string {
  return text.replace(which, (escapes) => unescape(escapes));
}
