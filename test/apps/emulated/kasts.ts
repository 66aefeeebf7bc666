import { z } from 'zod';
import { App, inBatches, type WireAction } from './app.ts';
import { fromBareTime, toBareTime } from './clock.ts';
import type { Episode } from './podcasts.ts';

/** Qt reads anything but a 32-bit integer as 0. */
const qtInt = z.int32().catch(0);
const strings = z.array(z.string()).catch([]);
const stamped = z.object({ timestamp: qtInt });
const feedChanges = stamped.extend({ add: strings, remove: strings });
const actionChanges = stamped.extend({ actions: z.array(z.custom<WireAction>()).catch([]) });
const syncStatus = z.object({ synchronized: z.array(strings), 'not-synchronized': strings });

/** The real app would keep asking for ever. */
const MAX_PAGES = 20;

interface Play {
  episode: Episode;
  position: number;
  time: number;
}

/** The newest play of each episode, by media URL; a tie goes to the later entry. */
function newestOf(plays: Play[]): Map<string, Play> {
  return new Map(plays.toSorted((a, b) => a.time - b.time).map((play) => [play.episode.url, play]));
}

export class Kasts extends App {
  private readonly cursors = { feeds: 0, actions: 0 };
  readonly unsent = { add: new Set<string>(), remove: new Set<string>() };
  private queue: Play[] = [];

  protected headers(): Record<string, string> {
    return { 'user-agent': 'Kasts/26.08.0 Syndication', authorization: this.basic };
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
    for (const device of devices) add.push(...(await this.readFeeds(0, device)).add);
    for (const device of devices) await this.post(this.routes(device).writeFeeds, { add, remove: [] });
  }

  subscribe(feed: string): void {
    this.feeds.add(feed);
    this.unsent.add.add(feed);
  }

  unsubscribe(feed: string): void {
    this.deleteFeed(feed);
    this.unsent.remove.add(feed);
  }

  /** Position 0 marks the episode unplayed. */
  listen(episode: Episode, position: number): void {
    this.queue.push({ episode, position, time: this.options.now() });
    this.positions.set(episode.url, position);
  }

  async sync(): Promise<void> {
    await this.syncFeeds();
    await this.syncActions();
  }

  /** Uploads without downloading, and leaves the cursors alone. */
  async quickSync(): Promise<void> {
    await this.uploadUnsentFeeds();
    await this.uploadPlays([...newestOf(this.queue).values()]);
  }

  private async syncFeeds(): Promise<void> {
    const firstList = this.cursors.feeds === 0 ? [...this.feeds] : undefined;
    const news = await this.readFeeds(this.cursors.feeds);
    // The news is applied even where an unsent change says the opposite.
    for (const feed of news.remove) this.deleteFeed(feed);
    for (const feed of news.add) this.feeds.add(feed);
    this.keepCursor('feeds', news.timestamp);
    this.keepCursor('feeds', await (firstList ? this.uploadFeeds(firstList, []) : this.uploadUnsentFeeds()));
  }

  private async readFeeds(since: number, device?: string) {
    const { add, remove, timestamp } = feedChanges.parse(
      await this.get(`${this.routes(device).readFeeds}?since=${since}`),
    );
    const clean = (url: string) => (this.isNextcloud ? url : decodeURIComponent(url));
    return { add: add.map(clean), remove: remove.map(clean), timestamp };
  }

  /** An addition and a removal of one feed cancel out, whatever their order and number. */
  private async uploadUnsentFeeds(): Promise<number> {
    const { add, remove } = this.unsent;
    const timestamp = await this.uploadFeeds(
      [...add].filter((feed) => !remove.has(feed)),
      [...remove].filter((feed) => !add.has(feed)),
    );
    add.clear();
    remove.clear();
    return timestamp;
  }

  private async uploadFeeds(add: string[], remove: string[]): Promise<number> {
    if (add.length + remove.length === 0) return 0;
    return stamped.parse(await this.post(this.routes().writeFeeds, { add, remove })).timestamp;
  }

  private async syncActions(): Promise<void> {
    const remote = newestOf(await this.downloadPlays());
    const local = newestOf(this.queue);
    for (const [url, play] of remote) {
      const ownTime = local.get(url)?.time ?? -Infinity;
      if (ownTime < play.time) local.delete(url);
      if (ownTime <= play.time) this.positions.set(url, play.position < 0 ? play.episode.duration : play.position);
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
      const known = this.knownEpisodes();
      const matches = news.actions.flatMap((action) =>
        known
          .filter(({ guid, url }) => guid === action.guid || url === action.episode)
          .map((episode) => ({ action, episode })),
      );
      for (const { action, episode } of matches) {
        const time = fromBareTime(action.timestamp.split('.')[0]!, this.options.utcOffset) || 0;
        if (action.action.toLowerCase() === 'play')
          plays.push({ episode, time, position: qtInt.parse(action.position) });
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

  private toWire({ episode, position, time }: Play): WireAction {
    return {
      podcast: episode.feed,
      episode: episode.url,
      guid: episode.guid,
      device: this.isNextcloud ? '' : this.options.device,
      action: 'play',
      timestamp: toBareTime(time),
      started: 0,
      position,
      total: episode.duration || 1,
    };
  }

  private keepCursor(stream: 'feeds' | 'actions', timestamp: number): void {
    if (timestamp > 1) this.cursors[stream] = timestamp + 1;
  }
}
