import type { Episode, Hosts } from '../emulated/podcasts.ts';

/** Each show's spellings, its usual one first. */
export const SPELLINGS = {
  news: [
    'https://news.example/feed',
    'http://news.example/feed',
    'https://news.example/feed/',
    'https://News.Example/feed',
    'https://news.example:443/feed',
  ],
  cafe: [
    'https://cafe.example/caf%C3%A9.xml',
    'https://cafe.example/café.xml',
    'http://cafe.example/caf%C3%A9.xml',
    'https://cafe.example/caf%c3%a9.xml',
    'http://cafe.example:80/caf%C3%A9.xml',
  ],
  talk: [
    'http://talk.example/~ann/my%20show?id=a:b',
    'https://talk.example/~ann/my%20show?id=a:b',
    'http://talk.example/%7Eann/my%20show?id=a:b',
    'http://talk.example/~ann/my%20show?id=a%3Ab',
    'http://talk.example/~ann/my%20show/?id=a:b',
  ],
};

export type Show = keyof typeof SPELLINGS;
export const SHOWS = Object.keys(SPELLINGS) as Show[];
export const DURATION = 3600;

/** The same for all spellings of a feed's URL, and another after a move. */
export const addressOf = (url: string): string => new URL(url).hostname;

/** Takes the URL of a feed or a media file, or a guid. */
export const showOf = (name: string): Show => /^(?:https?:\/\/)?([a-z]+)/i.exec(name)![1]!.toLowerCase() as Show;

/** Takes a media URL. */
export const guidOf = (url: string): string => `${showOf(url)}-${/(\d+)\.mp3/.exec(url)![1]}`;

/** The podcast hosts, which change without telling anybody. */
export class World implements Hosts {
  readonly moved = new Set<Show>();
  readonly secured = new Set<Show>();
  private readonly published = { news: 2, cafe: 2, talk: 2 };
  private readonly tokens = { news: 0, cafe: 0, talk: 0 };

  publish(show: Show): void {
    this.published[show]++;
  }

  changeMediaUrls(show: Show): void {
    this.tokens[show]++;
  }

  hasChangedMediaUrls(show: Show): boolean {
    return this.tokens[show] > 0;
  }

  finalUrl(feed: string): string {
    const show = showOf(feed);
    if (this.moved.has(show)) return `https://${show}.moved.example/rss`;
    return this.secured.has(show) ? feed.replace(/^http:(\/\/[^/:]*)(:80)?/, 'https:$1') : feed;
  }

  /** The newest first. */
  episodesAt(feed: string): Episode[] {
    const show = showOf(feed);
    const query = this.hasChangedMediaUrls(show) ? `?token=${this.tokens[show]}` : '';
    return Array.from({ length: this.published[show] }, (_, index) => this.published[show] - index).map((number) => ({
      feed,
      url: `https://${show}.cdn.example/${number}.mp3${query}`,
      guid: `${show}-${number}`,
      duration: DURATION,
    }));
  }
}
