import { z } from 'zod';
import { App, inBatches, type Copy, type Item, type WireAction } from './app.ts';
import { fromBareTime, toBareTime } from './clock.ts';
import { percentDecode, type Episode } from './podcasts.ts';

/** Qt reads anything but a 32-bit integer as 0. */
const qtInt = z.int32().catch(0);
const strings = z.array(z.string()).catch([]);
const stamped = z.object({ timestamp: qtInt });
const feedChanges = stamped.extend({ add: strings, remove: strings });
const actionChanges = stamped.extend({ actions: z.array(z.custom<WireAction>()).catch([]) });
const syncStatus = z.object({ synchronized: z.array(strings), 'not-synchronized': strings });

/** The real app would keep asking for ever. */
const MAX_PAGES = 20;

/** An episode this near its end counts as played. */
const END_MARGIN = 15;

/** The escapes that Qt shows as characters: spaces, unreserved characters and everything outside ASCII. */
const PRETTY_ESCAPES = /(%(20|2[de]|3\d|[46][1-9a-f]|[57][\da]|5f|7e|[89a-f][\da-f]))+/gi;

/** A feed's URL as it is stored, whether typed or received. */
const pretty = (url: string) =>
  percentDecode(url, PRETTY_ESCAPES)
    .replace(/%[\da-f]{2}/g, (escape) => escape.toUpperCase())
    .replace(/^[^/]*\/\/[^/?]*/, (origin) => origin.toLowerCase());

/** An addition is compared without scheme and escapes; a port or a closing slash makes another feed. */
const loosely = (url: string) => percentDecode(pretty(url)).replace(/^[^/]*/, '');

interface Play {
  item: Item | undefined;
  episode: Episode;
  position: number;
  total: number;
  time: number;
}

/** The newest play of each episode of each feed; a tie goes to the later entry. */
function newestOf(plays: Play[]): Map<Item | undefined, Play> {
  return new Map(plays.toSorted((a, b) => a.time - b.time).map((play) => [play.item, play]));
}

/** A part-played position takes the played mark away, and position 0 does not. */
function apply({ item, position, total }: Play): void {
  if (!item) return;
  const finished = total > 0 && (position < 0 || position >= Math.min(total, item.episode.duration) - END_MARGIN);
  item.position = finished ? 0 : Math.max(position, 0);
  if (finished || position > 0) item.played = finished;
}

export class Kasts extends App {
  /** From 26.04 on, unsubscribing queues nothing. */
  queuesRemovals = true;
  /** The guids whose positions went back to 0 because the feed changed their media URLs. */
  readonly resetByFeed = new Set<string>();
  /** Meanwhile it applies nothing that it reads, and uploads none of its own feeds. */
  isLinking = false;
  private cursors = { feeds: 0, actions: 0 };
  private readonly unsent = { add: new Set<string>(), remove: new Set<string>() };
  private queue: Play[] = [];

  protected headers(): Record<string, string> {
    const version = this.queuesRemovals ? '25.12.0' : '26.08.0';
    return { 'user-agent': `Kasts/${version} Syndication`, authorization: this.basic };
  }

  async connect(): Promise<void> {
    if (this.isNextcloud) return void (await this.readFeeds(0));
    await this.get(this.routes().devices);
    await this.post(this.routes().device, { caption: `Kasts on ${this.options.device}`, type: 'desktop' });
  }

  /** Groups all devices, then reads and writes each one's list as if it were that device. */
  async linkAllDevices(): Promise<void> {
    const status = syncStatus.parse(await this.get(this.routes().syncDevices));
    const devices = [...status.synchronized.flat(), ...status['not-synchronized']];
    await this.post(this.routes().syncDevices, { synchronize: [devices], 'stop-synchronize': [] });
    const add: string[] = [];
    this.isLinking = true;
    try {
      for (const device of devices) add.push(...(await this.readFeeds(0, device)).add);
      for (const device of devices) await this.post(this.routes(device).writeFeeds, { add, remove: [] });
    } finally {
      this.isLinking = false;
    }
  }

  override spell(url: string): string {
    return pretty(this.decode(url));
  }

  subscribe(feed: string): void {
    if (this.hasLike(feed)) return;
    this.fetch(this.addFeed(pretty(feed)));
    this.unsent.add.add(pretty(feed));
  }

  unsubscribe(feed: string): void {
    this.deleteFeed(feed);
    if (this.queuesRemovals) this.unsent.remove.add(feed);
  }

  /** Whether removing one feed and adding another would meet an opposite change in the queue. */
  wouldCancel(removed = '', added = ''): boolean {
    return this.unsent.add.has(removed) || (added !== '' && [removed, ...this.unsent.remove].includes(pretty(added)));
  }

  listen(episode: Episode, position: number): void {
    const item = this.items.find((it) => it.episode.guid === episode.guid);
    const play = { item, episode, position, total: episode.duration || 1, time: this.options.now() };
    this.queue.push(play);
    apply(play);
  }

  /** The mark itself queues nothing. This is the user who also resets the position, which does. */
  markUnplayed(episode: Episode): void {
    this.listen(episode, 0);
    this.progressOf(episode)!.played = false;
  }

  /** Makes the next sync a forced one. */
  forgetCursors(): void {
    this.cursors = { feeds: 0, actions: 0 };
  }

  /** The sync of a start or a refresh, which fetches every feed before it reads actions. It follows no move. */
  async sync(): Promise<void> {
    await this.syncFeeds();
    this.refresh();
    await this.syncActions();
  }

  /** The "Sync Now" button: after the first time it fetches no feed, not even one that it has just added. */
  async syncNow(): Promise<void> {
    if (this.cursors.feeds === 0) return this.sync();
    await this.syncFeeds();
    await this.syncActions();
  }

  /** Uploads without downloading, and leaves the cursors alone. With no play to send, the feeds stay queued. */
  async quickSync(): Promise<void> {
    await this.uploadUnsentFeeds({ keep: this.queue.length === 0 });
    await this.uploadPlays([...newestOf(this.queue).values()]);
  }

  protected override fetch(copy: Copy): void {
    const before = new Map(copy.items.map((item) => [item, item.episode.url]));
    super.fetch(copy);
    for (const [item, url] of before) {
      if (url === item.episode.url || item.position === 0) continue;
      item.position = 0;
      this.resetByFeed.add(item.episode.guid);
    }
  }

  /** The unsent plays of its episodes go with a feed. */
  protected override deleteFeed(url: string): Copy | undefined {
    const copy = super.deleteFeed(url);
    this.queue = this.queue.filter((play) => !copy?.items.some(({ episode }) => episode.guid === play.episode.guid));
    return copy;
  }

  private hasLike(url: string): boolean {
    return this.library.some((copy) => loosely(copy.url) === loosely(url));
  }

  private decode(url: string): string {
    return this.isNextcloud ? url : percentDecode(url);
  }

  private async syncFeeds(): Promise<void> {
    const firstList = this.cursors.feeds === 0 ? [...this.feeds] : undefined;
    const news = await this.readFeeds(this.cursors.feeds);
    // The news is applied even where an unsent change says the opposite. Additions are chosen before any removal.
    const additions = news.add.filter((feed) => !this.hasLike(feed));
    for (const feed of news.remove) this.deleteFeed(feed);
    for (const feed of additions) this.addFeed(pretty(feed));
    this.keepCursor('feeds', news.timestamp);
    this.keepCursor('feeds', await (firstList ? this.uploadFeeds(firstList, []) : this.uploadUnsentFeeds()));
  }

  private async readFeeds(since: number, device?: string) {
    const { add, remove, timestamp } = feedChanges.parse(
      await this.get(`${this.routes(device).readFeeds}?since=${since}`),
    );
    const clean = (url: string) => this.decode(url);
    return { add: add.map(clean), remove: remove.map(clean), timestamp };
  }

  /** An addition and a removal of one feed cancel out, whatever their order and number. */
  private async uploadUnsentFeeds({ keep = false } = {}): Promise<number> {
    const { add, remove } = this.unsent;
    const timestamp = await this.uploadFeeds(
      [...add].filter((feed) => !remove.has(feed)),
      [...remove].filter((feed) => !add.has(feed)),
    );
    if (!keep) for (const list of [add, remove]) list.clear();
    return timestamp;
  }

  private async uploadFeeds(add: string[], remove: string[]): Promise<number> {
    if (add.length + remove.length === 0) return 0;
    return stamped.parse(await this.post(this.routes().writeFeeds, { add, remove })).timestamp;
  }

  private async syncActions(): Promise<void> {
    const remote = newestOf(await this.downloadPlays());
    const local = newestOf(this.queue);
    for (const [item, play] of remote) {
      const ownTime = local.get(item)?.time ?? -Infinity;
      if (ownTime < play.time) local.delete(item);
      if (ownTime <= play.time) apply(play);
    }
    this.keepCursor('actions', await this.uploadPlays([...local.values()]));
  }

  /** Takes a cursor well behind its own clock for a sign of more pages, and stores each cursor before using a page. */
  private async downloadPlays(): Promise<Play[]> {
    const plays: Play[] = [];
    for (let page = 0; page < MAX_PAGES; page++) {
      const since = this.cursors.actions;
      const aggregated = this.isNextcloud ? '' : `&aggregated=${since === 0}`;
      const news = actionChanges.parse(await this.get(`${this.routes().readActions}?since=${since}${aggregated}`));
      const { items } = this;
      const matches = news.actions.flatMap((action) =>
        items
          .filter(
            ({ episode: { guid, url } }) =>
              guid === action.guid || [action.episode, percentDecode(action.episode)].includes(url),
          )
          .map((item) => ({ action, item })),
      );
      for (const { action, item } of matches) {
        const time = fromBareTime(action.timestamp.split('.')[0]!, this.options.utcOffset) || 0;
        const [position, total] = [qtInt.parse(action.position), qtInt.parse(action.total)];
        if (action.action.toLowerCase() === 'play') plays.push({ item, episode: item.episode, time, position, total });
      }
      this.keepCursor('actions', news.timestamp);
      if (matches.length === 0 || news.timestamp > this.options.now() - 10) return plays;
    }
    throw new Error(`${this.options.device}: the download of episode actions never ends`);
  }

  private async uploadPlays(plays: Play[]): Promise<number> {
    const handled = new Set(this.queue);
    let timestamp = 0;
    for (const batch of inBatches(plays, 30)) {
      const actions = batch.map((play) => this.toWire(play));
      ({ timestamp } = stamped.parse(await this.post(this.routes().writeActions, actions)));
    }
    this.queue = this.queue.filter((play) => !handled.has(play));
    return timestamp;
  }

  private toWire({ episode, position, total, time }: Play): WireAction {
    return {
      podcast: episode.feed,
      episode: episode.url,
      guid: episode.guid,
      device: this.isNextcloud ? '' : this.options.device,
      action: 'play',
      timestamp: toBareTime(time),
      started: position,
      position,
      total,
    };
  }

  private keepCursor(stream: 'feeds' | 'actions', timestamp: number): void {
    if (timestamp > 1) this.cursors[stream] = timestamp + 1;
  }
}
