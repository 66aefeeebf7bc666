import { AntennaPod } from '../emulated/antennapod.ts';
import type { App, WireAction } from '../emulated/app.ts';
import { Kasts } from '../emulated/kasts.ts';
import { EpisodeModel } from './episode-model.ts';
import { Verdict } from './exclusions.ts';
import type { Exchange } from './line.ts';
import { ShowModel, type FeedChanges } from './show-model.ts';
import { guidOf, SHOWS, showOf, type Show, type World } from './world.ts';

/** The promise, with no cursors or devices. It watches the apps and their requests, and never asks the server. */
export class Model {
  readonly verdict = new Verdict();
  readonly shows: Record<Show, ShowModel>;
  private readonly episodes = new Map<string, EpisodeModel>();
  private readonly world: World;
  /** The plays that an app has downloaded and holds back while it asks for more. */
  private readonly pages = new Map<App, WireAction[]>();

  constructor(world: World) {
    this.world = world;
    this.shows = ShowModel.all(world, this.verdict);
  }

  episode(guid: string): EpisodeModel {
    if (!this.episodes.has(guid)) this.episodes.set(guid, new EpisodeModel(guid, this.world, this.verdict));
    return this.episodes.get(guid)!;
  }

  /** To be called before the app sees the outcome. */
  exchanged(app: App, { topic, fate, sent, received }: Exchange, now: number): void {
    if (topic === 'POST feeds') this.feedsUploaded(app, sent as FeedChanges, fate !== 'request lost');
    if (topic === 'POST actions' && fate !== 'request lost') {
      for (const action of sent as WireAction[])
        this.about(action).actionArrived(app, action, now, fate === 'delivered');
    }
    if (topic !== 'GET actions') return;
    const held = this.pages.get(app) ?? [];
    if (fate === 'delivered') {
      const plays = (received as { actions: WireAction[] }).actions.filter(({ action }) => /^play$/i.test(action));
      for (const play of plays) this.about(play).playSent(app, play);
      this.pages.set(app, [...held, ...plays]);
    } else if (app instanceof Kasts && app.options.now() > now) {
      for (const play of held) this.about(play).excuse(app, 'page lost by a fast Kasts');
    }
  }

  /** To be called when the app has dealt with the outcome, or with a user's removal. */
  observe(app: App, exchange?: Exchange, next?: Exchange['topic']): void {
    if (next !== 'GET actions') this.pages.delete(app);
    const wasSentFeeds = exchange?.topic === 'GET feeds' && exchange.fate === 'delivered';
    for (const show of SHOWS) this.shows[show].observe(app, wasSentFeeds ? (exchange.received as FeedChanges).add : []);
    for (const episode of this.episodes.values()) episode.observe(app);
  }

  judge(apps: App[], newcomer: App): void {
    for (const show of SHOWS) {
      const holders = this.shows[show].judge(apps);
      for (const [guid, episode] of this.episodes) if (showOf(guid) === show) episode.judge(holders, newcomer);
    }
  }

  private feedsUploaded(app: App, changes: FeedChanges, arrived: boolean): void {
    if (arrived) for (const show of SHOWS) this.shows[show].changeArrived(app, changes);
    else if (app instanceof AntennaPod) {
      for (const url of [...changes.add, ...changes.remove]) this.shows[showOf(url)].changeLost(app);
    }
  }

  private about(action: WireAction): EpisodeModel {
    return this.episode(guidOf(action.episode));
  }
}
