import { z } from 'zod';
import { App, type Progress, type WireAction } from './app.ts';
import { fromBareTime, toBareTime } from './clock.ts';
import type { Episode } from './podcasts.ts';

const feedChanges = z.object({ add: z.array(z.string()), remove: z.array(z.string()) });
const actionChanges = z.object({ actions: z.array(z.custom<WireAction>()) });

interface HistoryRow {
  podcast: string;
  episode: string;
  position: number;
  total: number;
  time: number;
}

export class Cardo extends App {
  /** Its own clock at the end of a sync is the cursor of both streams. */
  private lastSync = 0;
  /** Keyed by media URL, and kept whether or not the feed is subscribed. */
  private readonly history = new Map<string, HistoryRow>();

  /** Tauri's HTTP plugin gives its own name and the web view's origin; nothing says "Cardo". */
  protected headers(): Record<string, string> {
    return {
      'user-agent': 'tauri-plugin-http/2.5.7',
      origin: 'tauri://localhost',
      authorization: this.basic,
      ...(this.isNextcloud && { 'ocs-apirequest': 'true' }),
    };
  }

  async connect(): Promise<void> {
    if (this.isNextcloud) return;
    await this.send('POST', this.routes().login);
    await this.get(this.routes().devices);
    await this.post(this.routes().device, { caption: this.options.device, type: 'desktop' });
  }

  /** A change of subscription rides on one sync, and is never sent again if that fails. */
  async subscribe(feed: string): Promise<void> {
    const syncing = this.sync({ add: [feed], remove: [] });
    this.fetch(this.addFeed(feed));
    await syncing;
  }

  async unsubscribe(feed: string): Promise<void> {
    const syncing = this.sync({ add: [], remove: [feed] });
    this.deleteFeed(feed);
    await syncing;
  }

  listen({ feed, url, duration }: Episode, position: number): void {
    this.record({ podcast: feed, episode: url, position, total: duration, time: this.options.now() });
  }

  override progressOf({ url }: Episode): Progress | undefined {
    const row = this.history.get(url);
    return (
      row && (row.position === row.total ? { position: 0, played: true } : { position: row.position, played: false })
    );
  }

  async sync(change?: { add: string[]; remove: string[] }): Promise<void> {
    const routes = this.routes();
    const before = this.feeds;
    const news = feedChanges.parse(await this.get(`${routes.readFeeds}?since=${this.lastSync}`));
    for (const feed of news.add) if (!before.has(feed) && !this.feeds.has(feed)) this.addFeed(feed);
    for (const feed of news.remove) if (before.has(feed)) this.deleteFeed(feed);
    this.refresh();
    if (change) await this.upload(routes.writeFeeds, change);

    const query = `?since=${this.lastSync}${this.isNextcloud ? '' : '&aggregated=true'}`;
    const { actions } = actionChanges.parse(await this.get(routes.readActions + query));
    for (const { action, podcast, episode, position = NaN, total = NaN, timestamp } of actions) {
      if (action.toLowerCase() !== 'play') continue;
      this.record({ podcast, episode, position: Math.min(position, total), total, time: this.readTime(timestamp) });
    }
    // What was just downloaded goes up again too, and so does an empty list.
    const recent = [...this.history.values()].filter(({ time }) => time > this.lastSync);
    await this.upload(
      routes.writeActions,
      recent.map((row) => this.toWire(row)),
    );
    this.lastSync = this.options.now();
  }

  private record(row: HistoryRow): void {
    const stored = this.history.get(row.episode);
    if (stored && !(stored.time < row.time && stored.position !== row.position)) return;
    this.history.set(row.episode, row);
  }

  /** JavaScript reads a time without a zone as local; only the Nextcloud code appends one. */
  private readTime(text: string): number {
    if (this.isNextcloud) return fromBareTime(text);
    return /(Z|[+-]\d\d:\d\d)$/.test(text) ? Date.parse(text) / 1000 : fromBareTime(text, this.options.utcOffset);
  }

  private toWire({ time, ...row }: HistoryRow): WireAction {
    const play = { ...row, action: 'play', started: row.position };
    if (this.isNextcloud) return { ...play, timestamp: toBareTime(time) };
    return { ...play, device: this.options.device, timestamp: new Date(time * 1000).toISOString() };
  }

  /** The Nextcloud code sets no type, so the web view's default for a string goes out. */
  private async upload(path: string, body: unknown): Promise<void> {
    await this.post(path, body, this.isNextcloud ? 'text/plain;charset=UTF-8' : 'application/json');
  }
}
