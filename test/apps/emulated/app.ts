import { parseSetCookie } from 'cookie';
import { episodesOf, type Episode } from './podcasts.ts';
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
  readonly feeds = new Set<string>();
  /** Seconds by media URL; a finished episode stands at its duration. */
  readonly positions = new Map<string, number>();
  private readonly cookies = new Map<string, string>();

  constructor(options: AppOptions) {
    this.options = options;
  }

  /** The requests of the app's sign-in screen. */
  abstract connect(): Promise<void>;
  abstract sync(): Promise<void>;
  abstract listen(episode: Episode, position: number): void | Promise<void>;
  protected abstract headers(): Record<string, string>;

  positionOf(episode: Episode): number {
    return this.positions.get(episode.url) ?? 0;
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

  protected knownEpisodes(): Episode[] {
    return [...this.feeds].flatMap(episodesOf);
  }

  /** Removes a feed together with the progress of its episodes. */
  protected deleteFeed(feed: string): void {
    if (!this.feeds.delete(feed)) return;
    for (const episode of episodesOf(feed)) this.positions.delete(episode.url);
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
