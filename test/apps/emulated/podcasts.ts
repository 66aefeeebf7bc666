export interface Episode {
  feed: string;
  url: string;
  guid: string;
  duration: number;
}

export const NEWS = 'https://news.example/feed.xml';
export const TALK = 'https://talk.example/rss?format=mp3';
export const TALES = 'http://tales.example/Feed/';
export const FEEDS = [NEWS, TALK, TALES];

/** What an app would find in the feed; nothing is fetched. */
export function episodeOf(feed: string, number = 1): Episode {
  const { origin, hostname } = new URL(feed);
  return { feed, url: `${origin}/${number}.mp3`, guid: `${hostname}-${number}`, duration: 3600 };
}

export function episodesOf(feed: string): Episode[] {
  return Array.from({ length: 40 }, (_, index) => episodeOf(feed, index + 1));
}
