import { z } from 'zod';
import { App, inBatches, type WireAction } from './app.ts';
import { fromBareTime, toBareTime } from './clock.ts';
import type { Episode } from './podcasts.ts';

const deviceList = z.array(z.object({ id: z.string(), caption: z.string(), type: z.string(), subscriptions: z.int() }));
const feedChanges = z.object({ add: z.array(z.string()), remove: z.array(z.string()), timestamp: z.int() });
const actionChanges = z.object({ actions: z.array(z.custom<WireAction>()), timestamp: z.int() });
const uploadReply = z.object({ timestamp: z.int(), update_urls: z.array(z.tuple([z.string(), z.string()])) });

const timeOf = (action: WireAction) => fromBareTime(action.timestamp.slice(0, 19));
const keyOf = (action: WireAction) => `${action.podcast} ${action.episode}`;
const loosely = (url: string) => url.toLowerCase().replace(/^https?:|\/$/g, '');
const unescapeColons = (url: string) => url.replaceAll('%3A', ':');

/** A play's numbers count only all together, in the queue as in a download. */
function withSentinels(action: WireAction): WireAction {
  const { started = -1, position = -1, total = -1 } = action;
  return started >= 0 && position > 0 && total > 0 ? action : { ...action, started: -1, position: -1, total: -1 };
}

export class AntennaPod extends App {
  private feedCursor = 0;
  private actionCursor = 0;
  private readonly added = new Set<string>();
  private readonly removed = new Set<string>();
  private readonly queue: WireAction[] = [];

  protected headers(): Record<string, string> {
    return { 'user-agent': 'AntennaPod/3.12.0', ...(this.isNextcloud && { authorization: this.basic }) };
  }

  async connect(): Promise<void> {
    if (this.isNextcloud) return;
    await this.logIn();
    deviceList.parse(await this.get(this.routes().devices));
    await this.post(this.routes().device, { caption: `AntennaPod on ${this.options.device}`, type: 'mobile' });
  }

  subscribe(feed: string): void {
    this.feeds.add(feed);
    this.added.add(feed);
    this.removed.delete(feed);
  }

  unsubscribe(feed: string): void {
    this.deleteFeed(feed);
    this.removed.add(feed);
    this.added.delete(feed);
  }

  listen(episode: Episode, position: number): void {
    this.queue.push(this.play(episode, 0, position));
    this.positions.set(episode.url, position);
  }

  deleteDownload(episode: Episode): void {
    this.queue.push(this.action('delete', episode));
  }

  async sync(): Promise<void> {
    if (!this.isNextcloud) await this.logIn();
    await this.syncFeeds();
    await this.syncActions();
  }

  /** In gpodder mode this is the only request that carries the password. */
  private async logIn(): Promise<void> {
    await this.send('POST', this.routes().login, { authorization: this.basic, 'content-type': 'plain/text' }, '');
  }

  private async syncFeeds(): Promise<void> {
    const before = [...this.feeds];
    const news = feedChanges.parse(await this.get(`${this.routes().readFeeds}?since=${this.feedCursor}`));
    const [newsAdd, newsRemove] = [news.add.map(unescapeColons), news.remove.map(unescapeColons)];
    for (const feed of newsAdd) {
      if (!this.removed.has(feed) && !before.some((own) => loosely(own) === loosely(feed))) this.feeds.add(feed);
    }
    for (const feed of newsRemove) if (!this.added.has(feed)) this.deleteFeed(feed);

    const add = (this.feedCursor === 0 ? before : [...this.added]).filter((feed) => !newsAdd.includes(feed));
    const remove = [...this.removed].filter((feed) => !newsRemove.includes(feed));
    const changed = add.length + remove.length > 0;
    this.feedCursor = changed ? await this.upload(this.routes().writeFeeds, { add, remove }) : news.timestamp;
    this.added.clear();
    this.removed.clear();
  }

  private async syncActions(): Promise<void> {
    const news = actionChanges.parse(await this.get(`${this.routes().readActions}?since=${this.actionCursor}`));
    this.applyPlays(news.actions.filter(({ action }) => action.toLowerCase() === 'play').map(withSentinels));

    const queued = this.queue.length;
    const actions = [...this.queue, ...(this.actionCursor === 0 ? this.finishedEpisodesDatedNow() : [])];
    let cursor = news.timestamp;
    for (const batch of inBatches(actions, 30)) cursor = await this.upload(this.routes().writeActions, batch);
    this.queue.splice(0, queued);
    this.actionCursor = cursor;
  }

  /** Plays are compared with each other and with the unsent queue, never with the stored position. */
  private applyPlays(plays: WireAction[]): void {
    const newest = new Map<string, WireAction>();
    for (const play of plays) {
      const rivals = [newest.get(keyOf(play)), ...this.queue.filter((own) => keyOf(own) === keyOf(play))];
      if (!rivals.some((rival) => rival && timeOf(rival) > timeOf(play))) newest.set(keyOf(play), play);
    }
    const known = this.knownEpisodes();
    for (const play of newest.values()) {
      const episode = known.find(({ guid, url }) => (play.guid ? guid === play.guid : url === play.episode));
      if (episode) this.positions.set(episode.url, Math.max(play.position!, 0));
    }
  }

  /** Returns the next cursor, which skips whatever others wrote since the download. */
  private async upload(path: string, body: unknown): Promise<number> {
    const reply = await this.post(path, body);
    return this.isNextcloud ? this.options.now() : uploadReply.parse(reply).timestamp;
  }

  private finishedEpisodesDatedNow(): WireAction[] {
    return this.knownEpisodes()
      .filter((episode) => this.positionOf(episode) === episode.duration)
      .map((episode) => this.play(episode, episode.duration, episode.duration));
  }

  private play(episode: Episode, started: number, position: number): WireAction {
    return withSentinels({ ...this.action('play', episode), started, position, total: episode.duration });
  }

  private action(action: string, { feed, url, guid }: Episode): WireAction {
    const device = this.isNextcloud ? undefined : this.options.device;
    return { podcast: feed, episode: url, guid, action, timestamp: toBareTime(this.options.now()), device };
  }
}
