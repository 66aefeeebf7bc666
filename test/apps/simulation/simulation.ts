import { AntennaPod } from '../emulated/antennapod.ts';
import type { Copy } from '../emulated/app.ts';
import { Cardo } from '../emulated/cardo.ts';
import { DAY, HOUR, manualClock, MINUTE, type ManualClock } from '../emulated/clock.ts';
import { Kasts } from '../emulated/kasts.ts';
import { MusicAssistant } from '../emulated/music-assistant.ts';
import type { Episode } from '../emulated/podcasts.ts';
import { ConnectionLost, overHttp, type Transport } from '../emulated/transport.ts';
import type { Verdict } from './exclusions.ts';
import { Line, topicOf, type Exchange, type Fate } from './line.ts';
import { Model } from './model.ts';
import type { Install, Plan, Step } from './plan.ts';
import { copiesIn } from './show-model.ts';
import { Trace } from './trace.ts';
import { DURATION, SPELLINGS, World, type Show } from './world.ts';

export interface SimulationOptions {
  plan: Plan;
  /** Instances of one server; requests go to each in turn. */
  urls: string[];
  /** A new, empty account. */
  user: { name: string; password: string };
  addAppPassword: (label: string) => Promise<string>;
  /** The server's clock, where a test can set it. Otherwise the apps live in its past, with right clocks. */
  clock?: ManualClock;
  transport?: Transport;
}

export interface Outcome {
  verdict: Verdict;
  /** Every user action and request, in order. */
  trace: string[];
  requests: number;
}

interface Member {
  app: AntennaPod | Kasts | Cardo | MusicAssistant;
  line: Line;
  refreshed: number;
  /** Tells the model that a change which the app sends only once has not arrived. */
  lost?: () => void;
}

const kinds = { AntennaPod, Kasts, Cardo, MusicAssistant };

/** One round to upload what is left, one to download it, and one for an app that had to be corrected. */
const ROUNDS_TO_REST = 3;
/** The pauses between the later syncs of a phone, which refreshes its feeds a day after it last did. */
const DAYS_TO_REST = [12 * HOUR, 13 * HOUR, DAY, DAY];
/** Times on the wire are whole seconds, and a server may move one by a few to keep an order. */
const LISTEN_SECONDS = 10;

/** Plays a plan against a server, lets every app sync in peace, and says what is out of step. */
export async function runSimulation(options: SimulationOptions): Promise<Outcome> {
  const { plan, urls, user, transport = overHttp } = options;
  const clock = options.clock ?? manualClock(Math.floor(Date.now() / 1000) - 30 * DAY);
  const world = new World();
  const model = new Model(world);
  const { verdict } = model;
  const trace = new Trace(clock.now);
  const members: Member[] = [];
  let [requests, listens] = [0, 0];

  try {
    for (const install of plan.installs) await join(install);
    for (const step of plan.steps) await perform(step);
    await comeToRest();
    const newcomer = await join(plan.newcomer);
    await sync(newcomer);
    model.judge(
      members.map(({ app }) => app),
      newcomer.app,
    );
  } catch (error) {
    verdict.check(false, 'sync fails', (error as Error).message);
  }
  return { verdict, trace: trace.lines, requests };

  async function join(install: Install): Promise<Member> {
    const { kind, mode, utcOffset } = install;
    const device = `${kind}${members.length}`;
    const shared =
      install.prefersAccountPassword && !verdict.excludes('shared password', needsAppPassword(install, plan));
    const password = shared ? user.password : await options.addAppPassword(device);
    const skew = options.clock ? install.skew : 0;
    const line = new Line();
    const settings = { url: urls[0]!, user: user.name, password, device, mode, utcOffset, hosts: world };
    const app = new kinds[kind]({ ...settings, now: () => clock.now() + skew, transport: line.transport });
    if (app instanceof Kasts) app.queuesRemovals = !install.isRecent;
    const member = { app, line, refreshed: clock.now() };
    const signIn = `${mode} API, ${shared ? 'account' : 'app'} password`;
    note(member, `joins: ${signIn}, zone ${utcOffset / HOUR} h, clock ${skew} s ahead`);
    members.push(member);
    await line.start(() => app.connect());
    await finish(member);
    return member;
  }

  async function comeToRest(): Promise<void> {
    trace.note('', 'AT REST');
    for (const member of members) {
      member.line.online = true;
      await finish(member);
    }
    for (let round = 0; round < ROUNDS_TO_REST; round++) await syncAfter(MINUTE, members);
    const phones = members.filter(({ app }) => app instanceof AntennaPod);
    for (const pause of DAYS_TO_REST) await syncAfter(pause, phones);
    await syncAfter(MINUTE, members);
  }

  async function syncAfter(pause: number, some: Member[]): Promise<void> {
    clock.advance(pause);
    for (const member of some) await sync(member);
  }

  async function perform(step: Step): Promise<void> {
    if (step.do === 'wait') return clock.advance(step.seconds);
    if ('app' in step) return act(step, members[step.app % members.length]!);
    trace.note('host', `${step.do}: ${step.show}`);
    if (step.do === 'publish') world.publish(step.show);
    if (step.do === 'change media URLs') world.changeMediaUrls(step.show);
    if (step.do === 'redirect to HTTPS') world.secured.add(step.show);
    if (step.do === 'move') world.moved.add(step.show);
  }

  async function act(step: Extract<Step, { app: number }>, member: Member): Promise<void> {
    const { app, line } = member;
    switch (step.do) {
      case 'subscribe':
        return changeFeeds(member, step.show, { add: step.spelling });
      case 'unsubscribe':
        return changeFeeds(member, step.show, { remove: step.copy });
      case 'replace':
        return changeFeeds(member, step.show, { remove: 0, add: step.spelling });
      case 'listen':
        return listen(member, () => pick(member, step), 100 + 10 * ++listens);
      case 'finish':
        return listen(member, () => pick(member, step), DURATION);
      case 'mark unplayed':
        return listen(member, () => episodesIn(app.library).find((it) => app.positionOf(it) === DURATION), 0);
      case 'download':
      case 'delete download': {
        const episode = pick(member, step);
        if (!episode || !(app instanceof AntennaPod)) return;
        note(member, `${step.do}: ${episode.guid}`);
        return step.do === 'download' ? app.download(episode) : app.deleteDownload(episode);
      }
      case 'sync':
        return sync(member);
      case 'send':
        await startSync(member);
        for (let left = step.requests; left > 0 && line.waiting; left--) {
          await release(member, left === 1 ? step.fate : 'delivered', step.latency);
        }
        return;
      case 'toggle network':
        line.online = !line.online;
        return;
    }
    if (line.waiting) return;
    if (step.do === 'restart') app.restart();
    else if (step.do === 'refresh') refresh(member);
    else if (step.do === 'full sync' && 'forgetCursors' in app) app.forgetCursors();
    else if (step.do === 'quick sync' && app instanceof Kasts) await line.start(() => app.quickSync());
    else if (step.do === 'sync now' && app instanceof Kasts) await line.start(() => app.syncNow());
    else if (step.do === 'link devices' && app instanceof Kasts && app.options.mode === 'gpodder') {
      note(member, step.do);
      await line.start(() => app.linkAllDevices());
      return finish(member);
    } else return;
    note(member, step.do);
  }

  /** An episode of the show, or else of another that the app has. */
  function pick({ app }: Member, { show, episode }: { show: Show; episode: number }): Episode | undefined {
    const copy = copiesIn(app, show)[0] ?? app.library[0];
    return episodesIn(copy ? [copy] : []).sort((a, b) => b.guid.localeCompare(a.guid, 'en', { numeric: true }))[
      episode
    ];
  }

  async function listen(member: Member, choose: () => Episode | undefined, position: number): Promise<void> {
    const { app, line } = member;
    // Music Assistant needs the line for its upload.
    const isBusy = app instanceof Cardo && topicOf(line.waiting) === 'POST actions';
    if (app instanceof MusicAssistant || verdict.excludes('change during a sync', isBusy)) await finish(member);
    const episode = choose();
    if (!episode || app.positionOf(episode) === position || (app instanceof Cardo && position === 0)) return;
    const looksLikeEcho = app instanceof Cardo && app.options.now() > clock.now() && position === DURATION;
    if (verdict.excludes('finish on a fast Cardo', looksLikeEcho)) return;

    clock.advance(LISTEN_SECONDS);
    const takeBack = model.episode(episode.guid).listened(app, episode, position, clock.now());
    note(member, position === 0 ? `marks ${episode.guid} unplayed` : `listens to ${episode.guid} up to ${position}`);
    if (app instanceof MusicAssistant) {
      member.lost = takeBack;
      await line.start(() => app.listen(episode, position));
    } else if (position === 0 && 'markUnplayed' in app) app.markUnplayed(episode);
    else app.listen(episode, position);
    if (app instanceof Cardo && app.positionOf(episode) !== position) takeBack();
    clock.advance(LISTEN_SECONDS);
  }

  /** `remove` counts the app's copies of the show, and `add` the show's spellings. */
  async function changeFeeds(member: Member, show: Show, change: { add?: number; remove?: number }): Promise<void> {
    const { app, line } = member;
    if (app instanceof MusicAssistant) return;
    if (verdict.excludes('change during a sync', !!line.waiting)) await finish(member);
    if (app instanceof AntennaPod && verdict.excludes('corrupt queue', app.feedQueueIsCorrupt)) return;
    const copies = copiesIn(app, show);
    const old = change.remove === undefined ? undefined : copies[change.remove % copies.length];
    const link = change.add === undefined ? undefined : SPELLINGS[show][change.add]!;
    const url = link && world.moved.has(show) ? world.finalUrl(link) : link;
    if ((change.remove !== undefined && !old) || (url && app.feeds.has(url))) return;
    if (app instanceof AntennaPod && verdict.excludes('escaped colon', !!url?.includes('%3A'))) return;
    if (app instanceof Kasts && verdict.excludes('cancelled change', app.wouldCancel(old?.url, url))) return;

    if (old) {
      note(member, `removes ${old.url}`);
      model.shows[show].userRemoves(app, old);
      if (app instanceof Kasts && !app.queuesRemovals) model.shows[show].changeLost(app);
      await sendOnce(member, show, () => app.unsubscribe(old.url));
      model.observe(app);
    }
    if (!url) return;
    await finish(member);
    if (app.feeds.has(url)) return;
    note(member, `adds ${url}`);
    await sendOnce(member, show, () => app.subscribe(url));
    model.shows[show].userAdded(app);
    model.observe(app);
  }

  async function sendOnce(member: Member, show: Show, change: () => void | Promise<void>): Promise<void> {
    if (member.app instanceof Cardo) member.lost = () => model.shows[show].changeLost(member.app);
    await member.line.start(change);
  }

  function refresh(member: Member): void {
    member.app.refresh();
    member.refreshed = clock.now();
  }

  async function startSync(member: Member): Promise<void> {
    const { app, line } = member;
    if (line.waiting) return;
    // A server whose clock stands still gives no second chances.
    if (app instanceof AntennaPod && (!options.clock || clock.now() - member.refreshed >= DAY)) {
      note(member, 'refresh');
      refresh(member);
    }
    await line.start(() => app.sync());
  }

  async function sync(member: Member): Promise<void> {
    await startSync(member);
    await finish(member);
  }

  async function finish(member: Member): Promise<void> {
    while (member.line.waiting) await release(member, 'delivered', 0);
  }

  async function release(member: Member, planned: Fate, latency: number): Promise<void> {
    const { app, line } = member;
    const request = line.waiting!;
    const fate = line.online ? planned : 'request lost';
    const exchange: Exchange = {
      request,
      topic: topicOf(request),
      fate,
      sent: request.body && JSON.parse(request.body),
    };
    const url = urls[requests++ % urls.length] + request.url.slice(urls[0]!.length);
    const reply = fate === 'request lost' ? undefined : await transport({ ...request, url });
    if (reply && reply.status !== 200) throw new Error(`${request.url} answered ${reply.status} ${reply.body}`);
    if (reply && exchange.topic) exchange.received = JSON.parse(reply.body);
    if (reply && exchange.topic?.startsWith('POST')) member.lost = undefined;
    trace.exchange(app.options.device, exchange);
    model.exchanged(app, exchange, clock.now());
    clock.advance(latency);

    await line.release(() => (fate === 'delivered' ? Promise.resolve(reply!) : Promise.reject(new ConnectionLost())));
    model.observe(app, exchange, topicOf(line.waiting));
    if (line.waiting) return;
    member.lost?.();
    member.lost = undefined;
  }

  function note({ app }: Member, text: string): void {
    trace.note(app.options.device, text);
  }
}

const episodesIn = (copies: Copy[]) => copies.flatMap(({ items }) => items.map(({ episode }) => episode));

/** Bearer needs an app password too. */
function needsAppPassword({ kind, mode }: Install, { installs, newcomer }: Plan): boolean {
  const alike = [...installs, newcomer].filter((other) => other.kind === kind && other.mode === mode);
  return mode === 'nextcloud' && (kind === 'MusicAssistant' || alike.length > 1);
}
