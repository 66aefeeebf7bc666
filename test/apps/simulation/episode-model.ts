import { AntennaPod } from '../emulated/antennapod.ts';
import type { App, Copy, Progress, WireAction } from '../emulated/app.ts';
import { Cardo } from '../emulated/cardo.ts';
import { fromBareTime } from '../emulated/clock.ts';
import { Kasts } from '../emulated/kasts.ts';
import { MusicAssistant } from '../emulated/music-assistant.ts';
import type { Episode } from '../emulated/podcasts.ts';
import type { Exclusion, Verdict } from './exclusions.ts';
import { Order, type Listen } from './order.ts';
import { copiesIn } from './show-model.ts';
import { addressOf, DURATION, showOf, type World } from './world.ts';

interface Entry extends Listen {
  url: string;
  /** Not a listen, but a first sync's word that the episode was finished just now. */
  restated?: boolean;
  /** The app's copies of the show, until the app knows that the listen has arrived. */
  queuedWith?: Copy[];
}

const timeOf = (action: WireAction) => fromBareTime(action.timestamp.slice(0, 19));
const describe = ({ position, played }: Progress) => (played ? `${position}, played` : `${position}`);

function areLinked(a: WireAction, b: WireAction): boolean {
  const sameGuid = a.guid !== undefined && a.guid === b.guid;
  const sameFile = a.episode === b.episode;
  return addressOf(a.podcast) === addressOf(b.podcast) ? sameGuid || sameFile : sameGuid && sameFile;
}

/** Where one episode should stand: at its last listen. */
export class EpisodeModel {
  private readonly guid: string;
  private readonly world: World;
  private readonly verdict: Verdict;
  private listens: Entry[] = [];
  private readonly arrivals: WireAction[] = [];
  private unlinked = false;
  private readonly lastSent = new Map<App, number | undefined>();
  private readonly excused = new Map<App, Exclusion>();

  constructor(guid: string, world: World, verdict: Verdict) {
    [this.guid, this.world, this.verdict] = [guid, world, verdict];
  }

  /** To be called before the app records it. Returns a function that takes the listen back unless it has arrived. */
  listened(app: App, episode: Episode, position: number, now: number): () => void {
    const from = app.progressOf(episode)?.position;
    const resumed = app instanceof AntennaPod && position > 0 && from && from === this.lastSent.get(app);
    const listen: Entry = {
      app,
      position,
      url: episode.url,
      isMark: position === 0 && !(app instanceof Kasts),
      dated: app.options.now(),
      happened: now,
      resumes: resumed ? this.listens.find((other) => other.position === from) : undefined,
      queuedWith: copiesIn(app, showOf(this.guid)),
    };
    this.listens.push(listen);
    return () => this.takeBack(listen);
  }

  actionArrived(app: App, action: WireAction, now: number, confirmed: boolean): void {
    this.unlinked ||= this.arrivals.length > 0 && !this.arrivals.some((other) => areLinked(other, action));
    this.arrivals.push(action);
    if (action.action !== 'play' && action.action !== 'new') return;

    const [position, dated] = [action.position ?? 0, timeOf(action)];
    let listen = this.listens.find((it) => it.app === app && it.position === position && it.dated === dated);
    if (!listen && app instanceof AntennaPod) {
      listen = {
        app,
        position,
        url: action.episode,
        isMark: false,
        restated: true,
        dated,
        happened: dated - app.options.now() + now,
      };
      this.listens.splice(this.listens.findLastIndex((other) => other.happened <= listen!.happened) + 1, 0, listen);
    }
    if (!listen) return;
    listen.arrived ??= now;
    if (confirmed) listen.queuedWith = undefined;
  }

  playSent(app: App, { position }: WireAction): void {
    this.lastSent.set(app, position);
    const show = showOf(this.guid);
    if (this.world.moved.has(show) && copiesIn(app, show).length === 0) this.excuse(app, 'play before its moved show');
  }

  excuse(app: App, exclusion: Exclusion): void {
    this.excused.set(app, exclusion);
  }

  /** To be called whenever an app may have deleted a feed. */
  observe(app: App): void {
    for (const listen of this.listens) {
      if (listen.app !== app || !listen.queuedWith) continue;
      // Kasts deletes unsent plays by guid: also with a copy that it gained later, but not with one that lacks the episode.
      const isHarmless = ({ items }: Copy) =>
        app instanceof Kasts && !items.some((it) => it.episode.guid === this.guid);
      if (listen.queuedWith.every((copy) => app.library.includes(copy) || isHarmless(copy))) {
        if (app instanceof Kasts) listen.queuedWith = copiesIn(app, showOf(this.guid));
        continue;
      }
      listen.queuedWith = undefined;
      if (app instanceof Kasts) this.takeBack(listen);
      if (app instanceof AntennaPod) this.excuse(app, 'deleted while queued');
    }
  }

  judge(holders: App[], newcomer: App): void {
    const { verdict, listens, guid } = this;
    const plays = listens.filter(({ isMark }) => !isMark);
    const last = plays.findLast(({ restated }) => !restated);
    if (!last || holders.length === 0) return;
    const lostItsName = this.world.hasChangedMediaUrls(showOf(guid)) && this.arrivals[0]?.guid === undefined;
    if (verdict.excludes('episode not recognisable', this.unlinked || lostItsName)) return;

    const order = new Order(listens);
    const deciding = last.position === DURATION ? listens.findLast(({ restated }) => !restated)! : last;
    const rivals = last.position === DURATION ? listens : plays;
    const beats = (listen: Entry, others: Entry[]) =>
      order.isLast(listen, listen.position === DURATION ? others.filter(({ restated }) => !restated) : others);
    const isKnown = beats(last, plays) && beats(deciding, rivals);
    const isRestated =
      deciding.position !== DURATION && listens.slice(listens.indexOf(deciding)).some((it) => it.restated);
    const readings = holders.flatMap((app) => {
      const progress = this.progressIn(app, order.isDatedLast(deciding, listens));
      return progress ? [{ app, progress, text: `${app.options.device} has ${guid} at ${describe(progress)}` }] : [];
    });
    const standsAt = (position: number, { app, progress }: (typeof readings)[number]) => {
      if (position === DURATION) return progress.played && (progress.position === 0 || app instanceof AntennaPod);
      const keepsMark = app !== newcomer && (app instanceof AntennaPod || (app instanceof Kasts && position === 0));
      return progress.position === position && (!progress.played || verdict.excludes('played mark', keepsMark));
    };

    if (verdict.excludes('restated finish', isRestated) || verdict.excludes('order hidden by clocks', !isKnown)) {
      const agree = listens.some(({ position }) => readings.every((reading) => standsAt(position, reading)));
      return verdict.check(agree, 'positions differ', readings.map(({ text }) => text).join('; '));
    }
    const { position } = deciding;
    const kind = position === 0 ? 'not unplayed' : position === DURATION ? 'not finished' : 'wrong position';
    for (const reading of readings) {
      const detail = `${reading.text}, expected ${position}`;
      verdict.check(standsAt(position, reading), `${kind} in ${reading.app.constructor.name}`, detail);
    }
  }

  /** Nothing, if the app's position is not the server's to answer for. */
  private progressIn(app: App, timesAreInOrder: boolean): Progress | undefined {
    const { verdict, world } = this;
    const show = showOf(this.guid);
    const excuse = this.excused.get(app);
    if (excuse) return void verdict.excludes(excuse);
    const episode = world.episodesAt(copiesIn(app, show)[0]!.url).find(({ guid }) => guid === this.guid)!;
    const changed = world.hasChangedMediaUrls(show);
    if (app instanceof MusicAssistant && verdict.excludes('matched by an old URL', world.moved.has(show))) return;
    if (app instanceof Kasts && verdict.excludes('position reset by the feed', app.resetByFeed.has(this.guid))) return;
    if (app instanceof Cardo) {
      if (verdict.excludes('Cardo and clocks', !timesAreInOrder)) return;
      const used = this.listens.findLast((listen) => listen.app === app)?.url;
      if (verdict.excludes('matched by an old URL', changed && used === undefined)) return;
      // It shows the position under the present URL if it has one, and that is an echo of the server's.
      if (!app.progressOf(episode)) episode.url = used ?? episode.url;
    }
    return app.progressOf(episode) ?? { position: 0, played: false };
  }

  private takeBack(listen: Entry): void {
    if (!this.verdict.excludes('listen never sent', listen.arrived === undefined)) return;
    this.listens = this.listens.filter((other) => other !== listen);
  }
}
