import { AntennaPod } from '../emulated/antennapod.ts';
import type { App, Copy } from '../emulated/app.ts';
import { Kasts } from '../emulated/kasts.ts';
import type { Exclusion, Verdict } from './exclusions.ts';
import { addressOf, SHOWS, showOf, SPELLINGS, type Show, type World } from './world.ts';

export interface FeedChanges {
  add: string[];
  remove: string[];
}

export const copiesIn = (app: App, show: Show): Copy[] => app.library.filter(({ url }) => showOf(url) === show);

const isLinking = (app: App): boolean => app instanceof Kasts && app.isLinking;

/** Who should hold one show: its last change to arrive counts, and removing one of two copies is no change. */
export class ShowModel {
  private readonly show: Show;
  private readonly world: World;
  private readonly verdict: Verdict;
  private state: 'in' | 'out' | 'either' = 'out';
  /** The new URL, if the last change replaced a spelling. */
  private replacement?: string;
  private lastChanger?: App;
  private somebodyRemoved = false;
  private removalArrived = false;
  private hadOneUrlTwice = false;
  private addedAfterMove = false;
  private misread?: Exclusion;
  /** The removals, by device and URL, of a second copy that the server never heard of. */
  private readonly unannounced = new Set<string>();
  private readonly held = new Map<App, Copy[]>();
  private readonly heldAtUpload = new Map<App, string[]>();
  /** The copies that an app kept when its user removed a URL. */
  private readonly kept = new Map<string, Copy[]>();
  /** Copies that the server has sent or has been told of. */
  private readonly known = new Set<Copy>();
  /** Copies that the user added and that the app took for the server's, which was sending the same URL. */
  private readonly mistaken = new Set<Copy>();
  /** Each device with each URL that its user added. */
  private readonly chosen = new Set<string>();
  /** And with each that its user has removed, and not added since. */
  private readonly dropped = new Set<string>();
  private readonly surplus = new Set<Copy>();
  private readonly astray = new Set<App>();
  private readonly mostCopies = new Map<App, number>();

  static all(world: World, verdict: Verdict): Record<Show, ShowModel> {
    return Object.fromEntries(SHOWS.map((show) => [show, new ShowModel(show, world, verdict)])) as never;
  }

  constructor(show: Show, world: World, verdict: Verdict) {
    [this.show, this.world, this.verdict] = [show, world, verdict];
  }

  userRemoves(app: App, copy: Copy): void {
    this.somebodyRemoved = true;
    this.dropped.add(`${app.options.device} ${copy.url}`);
    const others = copiesIn(app, this.show).filter((other) => other !== copy);
    this.kept.set(`${app.options.device} ${copy.url}`, others);
    if (others.some((other) => !this.known.has(copy) || this.mistaken.has(copy) || this.mistaken.has(other)))
      this.unannounced.add(`${app.options.device} ${copy.url}`);
    this.held.set(app, others);
  }

  userAdded(app: App): void {
    const before = this.held.get(app)?.length ?? 0;
    const copies = this.noteCopies(app);
    const url = copies.at(-1)?.url;
    this.chosen.add(`${app.options.device} ${url}`);
    // Kasts refuses a feed that looks like one that it has.
    if (copies.length > before) this.dropped.delete(`${app.options.device} ${url}`);
  }

  changeLost(app: App): void {
    this.astray.add(app);
  }

  changeArrived(app: App, changes: FeedChanges): void {
    const [add, remove] = [this.own(changes.add), this.own(changes.remove)];
    if (add.length + remove.length === 0) return;
    const copies = copiesIn(app, this.show);
    const isNewCopy = copies.length === 1 && !this.known.has(copies[0]!);
    const announced = isLinking(app) ? [] : add;
    for (const copy of copies.filter(({ url }) => announced.includes(url))) {
      this.known.add(copy);
      this.mistaken.delete(copy);
    }
    this.addedAfterMove ||= add.some((url) => addressOf(url) !== addressOf(SPELLINGS[this.show][0]!));
    if (this.astray.has(app) && remove.length > 0) this.misread = 'change never sent';
    if (remove.some((url) => this.unannounced.has(`${app.options.device} ${url}`)))
      this.misread = 'twin never uploaded';
    const isBack = (copy: Copy) => remove.includes(copy.url) && !this.wasDropped(app, copy);
    if (app instanceof AntennaPod && add.length === 0 && copies.some(isBack)) this.misread = 'twin never uploaded';
    // To have had both spellings, and to end with one, is a tidy-up by whatever steps.
    const had = this.heldAtUpload.get(app) ?? [];
    const hadBoth = had.includes(add[0]!) && remove.some((url) => had.includes(url));
    this.heldAtUpload.set(
      app,
      copies.map(({ url }) => url),
    );
    this.replacement =
      !hadBoth && add.length === 1 && remove.some((url) => url !== add[0]) && isNewCopy ? add[0] : undefined;
    this.lastChanger = app;

    const left = copies.filter(({ url }) => !remove.includes(url));
    const kept = remove.flatMap((url) => this.kept.get(`${app.options.device} ${url}`) ?? []);
    const isTidyUp = left.some((copy) => kept.includes(copy) && this.known.has(copy) && !this.wasDropped(app, copy));
    this.removalArrived ||= remove.length > 0 && (add.length > 0 || !isTidyUp);
    if (add.length > 0) this.state = 'in';
    else if (!isTidyUp) this.state = left.length + kept.length === 0 ? 'out' : 'either';
  }

  /** To be called whenever an app has dealt with a reply; `sent` is what that told it to add. */
  observe(app: App, sent: string[]): void {
    const before = this.held.get(app) ?? [];
    const most = this.mostCopies.get(app) ?? 0;
    const copies = this.noteCopies(app);
    const hadOne = copies.some((copy) => this.known.has(copy));
    const gained = copies.filter((copy) => !before.includes(copy));
    const unchosen = gained.filter(({ url }) => !this.chosen.has(`${app.options.device} ${url}`));
    if (copies.length > most) for (const copy of hadOne ? unchosen : unchosen.slice(1)) this.surplus.add(copy);
    for (const copy of copies) {
      const wasSent = !isLinking(app) && sent.some((url) => app.spell(url) === copy.url);
      if (wasSent && copies.length > 1 && !gained.includes(copy) && !this.known.has(copy)) this.mistaken.add(copy);
      if (wasSent || gained.includes(copy)) this.known.add(copy);
    }
    this.hadOneUrlTwice ||= new Set(before.map(({ url }) => url)).size < before.length;
    if (copies.length === 0 && before.some((copy) => !this.wasDropped(app, copy))) {
      this.verdict.check(
        this.removalArrived || !!this.misread || (this.addedAfterMove && this.somebodyRemoved),
        'show left unasked',
        `${app.options.device} lost ${this.show}`,
      );
    }
  }

  /** Checks the apps at rest, and returns those whose positions in the show can be checked. */
  judge(all: App[]): App[] {
    const { verdict, show } = this;
    if (verdict.excludes('removal of a moved show', this.world.moved.has(show) && this.somebodyRemoved)) return [];
    if (verdict.excludes('one URL twice', this.hadOneUrlTwice && this.somebodyRemoved)) return [];
    if (this.misread && verdict.excludes(this.misread)) return [];
    const apps = all.filter((app) => !verdict.excludes('change never sent', this.astray.has(app)));
    const holders = apps.filter((app) => copiesIn(app, show).length > 0);
    const unsure = verdict.excludes('removal that crossed a twin', this.state === 'either');
    const wanted = unsure ? holders.length > 0 : this.state === 'in';

    for (const app of apps) {
      const copies = copiesIn(app, show);
      const holds = `${app.options.device} holds ${copies.map(({ url }) => url).join(' and ') || `no ${show}`}`;
      const kind = unsure ? 'shows differ' : wanted ? 'show missing' : 'show not removed';
      verdict.check(holders.includes(app) === wanted, kind, holds);
      if (copies.length === 0 || verdict.excludes('copies of a moved show', this.addedAfterMove)) continue;
      verdict.check(copies.length === 1 || !copies.some((copy) => this.surplus.has(copy)), 'second copy', holds);
      if (this.replacement === undefined) continue;
      const forms = [this.replacement, app.spell(this.replacement)];
      if (app instanceof AntennaPod) forms.push(...forms.map((url) => this.world.finalUrl(url)));
      // A URL that the app has merely re-spelled takes no other's place.
      const spelt = (url: string) => [url, url.replaceAll('%', '%25')].map((sent) => this.lastChanger!.spell(sent));
      const isNew = copies.some(({ url }) => [url, ...spelt(url)].some((form) => forms.includes(form)));
      verdict.check(isNew, 'old spelling', `${holds}, expected ${this.replacement}`);
    }
    return holders.filter((app) => !verdict.excludes('two copies', this.mostCopies.get(app)! > 1));
  }

  private wasDropped(app: App, { url }: Copy): boolean {
    return this.dropped.has(`${app.options.device} ${url}`);
  }

  private noteCopies(app: App): Copy[] {
    const copies = copiesIn(app, this.show);
    this.held.set(app, copies);
    this.mostCopies.set(app, Math.max(copies.length, this.mostCopies.get(app) ?? 0));
    return copies;
  }

  private own(urls: string[]): string[] {
    return [...new Set(urls)].filter((url) => showOf(url) === this.show);
  }
}
