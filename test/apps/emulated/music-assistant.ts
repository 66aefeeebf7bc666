import { z } from 'zod';
import { App, type Progress } from './app.ts';
import { toBareTime } from './clock.ts';
import type { Episode } from './podcasts.ts';

const urls = z.array(z.string()).default([]);
const feedChanges = z.object({ add: urls, remove: urls, timestamp: z.int() });
const action = z.object({
  podcast: z.string(),
  episode: z.string(),
  action: z
    .string()
    .toLowerCase()
    .pipe(z.enum(['play', 'new', 'delete', 'download', 'flattr'])),
  timestamp: z.string(),
  guid: z.string().nullish(),
  started: z.int().default(0),
  position: z.int().default(0),
  total: z.int().default(0),
});
const actionChanges = z.object({ actions: z.array(action), timestamp: z.int() });
type Action = z.infer<typeof action>;

function newestAbout(episode: Episode, actions: Action[]): Action | undefined {
  return actions
    .filter(({ action }) => ['play', 'new', 'delete'].includes(action))
    .filter((it) => it.podcast === episode.feed && (it.guid === episode.guid || it.episode === episode.url))
    .toSorted((a, b) => a.timestamp.localeCompare(b.timestamp))
    .at(-1);
}

function positionAfter({ action, position, total }: Action, episode: Episode): number {
  if (action !== 'play') return 0;
  return position >= total ? episode.duration : position;
}

const progressAt = (position: number, { duration }: Episode): Progress =>
  position === duration ? { position: 0, played: true } : { position, played: false };

/** Follows the subscriptions of other apps, and makes none itself. */
export class MusicAssistant extends App {
  /** Media URLs that a `delete` has made unplayable. */
  readonly unavailable = new Set<string>();
  private resumeCursor = 0;

  protected headers(): Record<string, string> {
    const authorization = this.isNextcloud ? `Bearer ${this.options.password}` : this.basic;
    return { 'user-agent': 'Music Assistant/2.8.0 aiohttp/3.13.3 Python/3.13', authorization };
  }

  async connect(): Promise<void> {
    if (!this.isNextcloud) await this.send('POST', this.routes().login);
  }

  /** Uploads at once and never again; position 0 marks the episode unplayed. */
  async listen(episode: Episode, position: number): Promise<void> {
    const { feed, url, guid, duration } = episode;
    Object.assign(this.progressOf(episode) ?? {}, progressAt(position, episode));
    const what = position === 0 ? { action: 'new' } : { action: 'play', started: 0, position, total: duration };
    const timestamp = toBareTime(this.options.now());
    await this.post(this.routes().writeActions, [
      { podcast: feed, episode: url, timestamp, ...what, ...(this.isNextcloud && { guid }) },
    ]);
  }

  /** Always asks for everything, yet keeps a feed until `remove` names it. */
  async sync(): Promise<void> {
    const news = feedChanges.parse(await this.get(`${this.routes().readFeeds}?since=0`));
    for (const feed of news.add) if (!this.feeds.has(feed)) this.addFeed(feed);
    for (const feed of news.remove) this.deleteFeed(feed);
    this.refresh();

    const { actions, timestamp } = await this.readActions(0);
    this.unavailable.clear();
    for (const item of this.items) {
      const { episode } = item;
      const newest = newestAbout(episode, actions);
      if (newest?.action === 'delete') this.unavailable.add(episode.url);
      else if (newest) Object.assign(item, progressAt(positionAfter(newest, episode), episode));
    }
    this.resumeCursor = timestamp;
  }

  /** The look-up before playback starts: its only read with a cursor. */
  async resumePosition(episode: Episode): Promise<number> {
    const { actions, timestamp } = await this.readActions(this.resumeCursor);
    const newest = newestAbout(episode, actions);
    if (!newest) return this.positionOf(episode);
    this.resumeCursor = timestamp;
    return positionAfter(newest, episode);
  }

  protected override async get(path: string): Promise<unknown> {
    const { headers, body } = await this.send('GET', path);
    z.string().startsWith('application/json').parse(headers['content-type']);
    return JSON.parse(body);
  }

  /** Filters by its own device, although its uploads name none. */
  private async readActions(since: number) {
    const filter = this.isNextcloud ? '' : `&device=${this.options.device}`;
    return actionChanges.parse(await this.get(`${this.routes().readActions}?since=${since}${filter}`));
  }
}
