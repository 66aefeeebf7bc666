import { z } from 'zod';
import { App, inBatches, type Copy, type WireAction } from './app.ts';
import { fromBareTime, toBareTime } from './clock.ts';
import { percentDecode, type Episode } from './podcasts.ts';

const deviceList = z.array(z.object({ id: z.string(), caption: z.string(), type: z.string(), subscriptions: z.int() }));
const feedChanges = z.object({ add: z.array(z.string()), remove: z.array(z.string()), timestamp: z.int() });
const actionChanges = z.object({ actions: z.array(z.custom<WireAction>()), timestamp: z.int() });
const uploadReply = z.object({ timestamp: z.int(), update_urls: z.array(z.tuple([z.string(), z.string()])) });

/** An episode this near its end counts as played. */
const END_MARGIN = 30;

const timeOf = (action: WireAction) => fromBareTime(action.timestamp.slice(0, 19));
const keyOf = (action: WireAction) => `${action.podcast} ${action.episode}`;
const unescapeColons = (url: string) => url.replaceAll('%3A', ':');
const without = (list: string[], others: string[]) => list.filter((url) => !others.includes(url));

const javaHash = (text: string) => text.split('').reduce((hash, unit) => (hash * 31 + unit.charCodeAt(0)) | 0, 0);
const hashOf = ({ podcast, episode }: WireAction) => javaHash(podcast) ^ javaHash(episode);

/** An addition is compared without scheme, credentials, port, escapes, empty segments and, before the query, case. */
function loosely(url: string): string {
  const [, host, path = '', query = ''] = /^[^/]*\/\/(?:[^/?]*@)?([^/?#:]*)[^/?#]*([^?#]*)\??([^#]*)/.exec(url) ?? [];
  if (host === undefined) return url;
  const segments = [host, ...path.split('/')].filter(Boolean).map((part) => percentDecode(part).toLowerCase());
  return JSON.stringify([segments, percentDecode(query)]);
}

/** A play's numbers count only all together, in the queue as in a download. */
function withSentinels(action: WireAction): WireAction {
  const { started = -1, position = -1, total = -1 } = action;
  return started >= 0 && position > 0 && total > 0 ? action : { ...action, started: -1, position: -1, total: -1 };
}

export class AntennaPod extends App {
  /** A failed upload leaves the stored changes unreadable: they, and any made before the next sync, are lost. */
  feedQueueIsCorrupt = false;
  private cursors = { feeds: 0, actions: 0 };
  private unsent = { add: [] as string[], remove: [] as string[] };
  private queue: WireAction[] = [];

  protected headers(): Record<string, string> {
    return { 'user-agent': 'AntennaPod/3.12.0', ...(this.isNextcloud && { authorization: this.basic }) };
  }

  async connect(): Promise<void> {
    if (this.isNextcloud) return;
    await this.logIn();
    deviceList.parse(await this.get(this.routes().devices));
    await this.post(this.routes().device, { caption: `AntennaPod on ${this.options.device}`, type: 'mobile' });
  }

  override spell(url: string): string {
    return unescapeColons(url);
  }

  subscribe(feed: string): void {
    if (this.feeds.has(feed)) return;
    this.fetch(this.addFeed(feed));
    this.enqueue(feed, this.unsent.add, this.unsent.remove);
  }

  unsubscribe(feed: string): void {
    this.deleteFeed(feed);
    this.enqueue(feed, this.unsent.remove, this.unsent.add);
  }

  /** Plays on from the stored position, or from the beginning if that is further on. */
  listen(episode: Episode, position: number): void {
    const stored = this.progressOf(episode)?.position ?? 0;
    this.queue.push(withSentinels(this.play(episode, stored < position ? stored : 0, position)));
    this.setPosition(({ guid }) => guid === episode.guid, position);
  }

  markUnplayed(episode: Episode): void {
    this.queue.push(this.action('new', episode));
    this.progressOf(episode)!.played = false;
  }

  download(episode: Episode): void {
    this.queue.push(this.action('download', episode));
  }

  deleteDownload(episode: Episode): void {
    this.queue.push(this.action('delete', episode));
  }

  /** Makes the next sync a full one. */
  forgetCursors(): void {
    this.cursors = { feeds: 0, actions: 0 };
  }

  /** Signing in does this, so what the app held before is uploaded only as a first sync does it. */
  forgetQueues(): void {
    this.unsent = { add: [], remove: [] };
    this.queue = [];
  }

  async sync(): Promise<void> {
    if (!this.isNextcloud) await this.logIn();
    await this.syncFeeds();
    if (this.library.every(({ fetched }) => fetched)) return this.syncActions();
    // A new feed ends the sync. Every feed is refreshed, and that starts another.
    this.refresh();
    await this.sync();
  }

  /** A permanent redirect changes the feed's URL, and nothing is queued. */
  protected override fetch(copy: Copy): void {
    copy.url = this.hosts.finalUrl(copy.url);
    super.fetch(copy);
  }

  /** In gpodder mode this is the only request that carries the password. */
  private async logIn(): Promise<void> {
    await this.send('POST', this.routes().login, { authorization: this.basic, 'content-type': 'plain/text' }, '');
  }

  private enqueue(feed: string, list: string[], opposite: string[]): void {
    if (this.feedQueueIsCorrupt) return;
    list.push(feed);
    if (opposite.includes(feed)) opposite.splice(opposite.indexOf(feed), 1);
  }

  private async syncFeeds(): Promise<void> {
    const before = [...this.feeds];
    const reply = feedChanges.parse(await this.get(`${this.routes().readFeeds}?since=${this.cursors.feeds}`));
    const news = { add: reply.add.map(unescapeColons), remove: reply.remove.map(unescapeColons) };
    const { unsent } = this;
    const isUnwanted = (feed: string) =>
      unsent.remove.includes(feed) || before.some((own) => loosely(own) === loosely(feed));
    for (const feed of news.add) {
      if (!feed.startsWith('http') || isUnwanted(feed)) continue;
      if (!URL.canParse(feed)) throw new Error(`${this.options.device}: every sync stops at ${feed}`);
      if (!isUnwanted(this.hosts.finalUrl(feed)) && !this.feeds.has(feed)) this.addFeed(feed);
    }
    for (const feed of without(news.remove, unsent.add)) this.deleteFeed(feed);

    const add = without(this.cursors.feeds === 0 ? before : unsent.add, news.add);
    const remove = without(unsent.remove, news.remove);
    const changed = add.length + remove.length > 0;
    this.unsent = { add: [], remove: [] };
    this.feedQueueIsCorrupt = changed;
    this.cursors.feeds = changed ? await this.upload(this.routes().writeFeeds, { add, remove }) : reply.timestamp;
    this.feedQueueIsCorrupt = false;
  }

  private async syncActions(): Promise<void> {
    const news = actionChanges.parse(await this.get(`${this.routes().readActions}?since=${this.cursors.actions}`));
    this.applyPlays(news.actions.filter(({ action }) => action.toLowerCase() === 'play').map(withSentinels));

    const queued = this.queue.length;
    const actions = [...this.queue, ...(this.cursors.actions === 0 ? this.playedEpisodesDatedNow() : [])];
    let cursor = news.timestamp;
    for (const batch of inBatches(actions, 30)) cursor = await this.upload(this.routes().writeActions, batch);
    this.queue.splice(0, queued);
    this.cursors.actions = cursor;
  }

  /**
   * Plays are compared with each other and with the unsent queue under their exact URLs, never with the stored
   * position. Those that remain are applied in the order of their hashes, in whichever feed has the episode.
   */
  private applyPlays(plays: WireAction[]): void {
    const newest = new Map<string, WireAction>();
    for (const play of plays) {
      const rivals = [newest.get(keyOf(play)), ...this.queue.filter((own) => keyOf(own) === keyOf(play))];
      if (!rivals.some((rival) => rival && timeOf(rival) > timeOf(play))) newest.set(keyOf(play), play);
    }
    for (const play of [...newest.values()].sort((a, b) => hashOf(a) - hashOf(b))) {
      const hasGuid = play.guid?.trim() && play.guid !== 'null';
      this.setPosition(({ guid, url }) => (hasGuid ? guid === play.guid : url === play.episode), play.position!);
    }
  }

  /** No position ever takes the played mark away. */
  private setPosition(matches: (episode: Episode) => boolean, position: number): void {
    const item = this.items.find(({ episode }) => matches(episode));
    if (!item) return;
    const finished = item.episode.duration > 0 && position >= item.episode.duration - END_MARGIN;
    item.position = finished ? 0 : Math.max(position, 0);
    item.played ||= finished;
  }

  /** Returns the next cursor, which skips whatever others wrote since the download. */
  private async upload(path: string, body: unknown): Promise<number> {
    const reply = await this.post(path, body);
    return this.isNextcloud ? this.options.now() : uploadReply.parse(reply).timestamp;
  }

  /** They bypass the queue, so an episode of unknown length goes out as 0/0/0. */
  private playedEpisodesDatedNow(): WireAction[] {
    const played = this.items.filter((item) => item.played);
    return played.map(({ episode }) => this.play(episode, episode.duration, episode.duration));
  }

  private play(episode: Episode, started: number, position: number): WireAction {
    return { ...this.action('play', episode), started, position, total: episode.duration };
  }

  private action(action: string, { feed, url, guid }: Episode): WireAction {
    const device = this.isNextcloud ? undefined : this.options.device;
    return { podcast: feed, episode: url, guid, action, timestamp: toBareTime(this.options.now()), device };
  }
}
