import { parseSetCookie } from 'cookie';
import { unchangingHosts, type Episode, type Hosts } from './podcasts.ts';
import { overHttp, type AppRequest, type AppResponse, type Transport } from './transport.ts';

export type Mode = 'gpodder' | 'nextcloud';

export interface AppOptions {
  url: string;
  user: string;
  password: string;
  /** The device id in gpodder mode; in Nextcloud mode only a name for test output. */
  device: string;
  mode: Mode;
  /** The device's own clock, in Unix seconds. */
  now: () => number;
  /** Seconds east of UTC. */
  utcOffset?: number;
  transport?: Transport;
  hosts?: Hosts;
}

export interface Progress {
  position: number;
  played: boolean;
}

export interface Item extends Progress {
  episode: Episode;
}

/** One entry of an app's list of feeds. */
export interface Copy {
  url: string;
  items: Item[];
  fetched: boolean;
}

export interface WireAction {
  podcast: string;
  episode: string;
  action: string;
  timestamp: string;
  guid?: string;
  device?: string;
  started?: number;
  position?: number;
  total?: number;
}

/** What the emulated apps share: a library, a cookie jar and the routes of both APIs. */
export abstract class App {
  readonly options: AppOptions;
  readonly library: Copy[] = [];
  private readonly cookies = new Map<string, string>();

  constructor(options: AppOptions) {
    this.options = options;
  }

  /** The requests of the app's sign-in screen. */
  abstract connect(): Promise<void>;
  abstract sync(): Promise<void>;
  abstract listen(episode: Episode, position: number): void | Promise<void>;
  protected abstract headers(): Record<string, string>;

  get feeds(): Set<string> {
    return new Set(this.library.map(({ url }) => url));
  }

  /** The URL that the app keeps when a server sends it this one. */
  spell(url: string): string {
    return url;
  }

  progressOf({ guid }: Episode): Progress | undefined {
    return this.items.find(({ episode }) => episode.guid === guid);
  }

  /** A finished episode stands at its duration. */
  positionOf(episode: Episode): number {
    const { position = 0, played = false } = this.progressOf(episode) ?? {};
    return played && position === 0 ? episode.duration : position;
  }

  refresh(): void {
    for (const copy of this.library) this.fetch(copy);
  }

  /** Cookies are kept in memory only. */
  restart(): void {
    this.cookies.clear();
  }

  protected get isNextcloud(): boolean {
    return this.options.mode === 'nextcloud';
  }

  protected get basic(): string {
    return `Basic ${Buffer.from(`${this.options.user}:${this.options.password}`).toString('base64')}`;
  }

  protected routes(device = this.options.device) {
    const { user } = this.options;
    const nextcloud = '/index.php/apps/gpoddersync';
    const subscriptions = `/api/2/subscriptions/${user}/${device}.json`;
    const episodes = `/api/2/episodes/${user}.json`;
    return {
      login: `/api/2/auth/${user}/login.json`,
      devices: `/api/2/devices/${user}.json`,
      device: `/api/2/devices/${user}/${device}.json`,
      syncDevices: `/api/2/sync-devices/${user}.json`,
      readFeeds: this.isNextcloud ? `${nextcloud}/subscriptions` : subscriptions,
      writeFeeds: this.isNextcloud ? `${nextcloud}/subscription_change/create` : subscriptions,
      readActions: this.isNextcloud ? `${nextcloud}/episode_action` : episodes,
      writeActions: this.isNextcloud ? `${nextcloud}/episode_action/create` : episodes,
    };
  }

  protected get hosts(): Hosts {
    return this.options.hosts ?? unchangingHosts;
  }

  /** Every episode that the app has fetched, the oldest feed's first. */
  protected get items(): Item[] {
    return this.library.flatMap((copy) => copy.items);
  }

  protected addFeed(url: string): Copy {
    const copy = { url, items: [], fetched: false };
    this.library.push(copy);
    return copy;
  }

  /** Removes the feed with exactly this URL, together with the progress of its episodes. */
  protected deleteFeed(url: string): Copy | undefined {
    const index = this.library.findLastIndex((copy) => copy.url === url);
    return index < 0 ? undefined : this.library.splice(index, 1)[0];
  }

  /** An episode keeps its progress under its guid, and takes the feed's present media URL. */
  protected fetch(copy: Copy): void {
    const known = new Map(copy.items.map((item) => [item.episode.guid, item]));
    for (const episode of this.hosts.episodesAt(copy.url)) {
      const item = known.get(episode.guid);
      if (item) item.episode = episode;
      else copy.items.push({ episode, position: 0, played: false });
    }
    copy.fetched = true;
  }

  protected async get(path: string): Promise<unknown> {
    return JSON.parse((await this.send('GET', path)).body);
  }

  protected async post(path: string, body: unknown, type = 'application/json'): Promise<unknown> {
    const reply = await this.send('POST', path, { 'content-type': type }, JSON.stringify(body));
    return reply.body ? JSON.parse(reply.body) : undefined;
  }

  /** Fails on any status but 200, as the strictest apps do. */
  protected async send(method: AppRequest['method'], path: string, extra = {}, body?: string): Promise<AppResponse> {
    const { url, device, transport = overHttp } = this.options;
    const headers: Record<string, string> = { 'accept-encoding': 'gzip', ...this.headers(), ...extra };
    if (this.cookies.size > 0) headers.cookie = [...this.cookies].map((pair) => pair.join('=')).join('; ');
    const reply = await transport({ method, url: url + path, headers, body });
    if (reply.status !== 200) throw new Error(`${device}: ${method} ${path} answered ${reply.status} ${reply.body}`);
    for (const line of reply.headers['set-cookie'] ?? []) this.keepCookie(line, new URL(url + path));
    return reply;
  }

  private keepCookie(line: string, from: URL): void {
    const { name, value = '', path, secure } = parseSetCookie(line, { decode: (text) => text });
    const comesBack = path && from.pathname.startsWith(path) && (!secure || from.protocol === 'https:');
    if (comesBack) this.cookies.set(name, value);
  }
}

export function inBatches<T>(items: T[], size: number): T[][] {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, n) => items.slice(n * size, (n + 1) * size));
}
