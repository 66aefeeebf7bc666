import { isDeepStrictEqual } from 'node:util';
import { AntennaPod } from '../emulated/antennapod.ts';
import { Cardo } from '../emulated/cardo.ts';
import { DAY, manualClock, MINUTE, type ManualClock } from '../emulated/clock.ts';
import { Kasts } from '../emulated/kasts.ts';
import { MusicAssistant } from '../emulated/music-assistant.ts';
import { episodeOf, type Episode } from '../emulated/podcasts.ts';
import { ConnectionLost, overHttp, type AppRequest, type Transport } from '../emulated/transport.ts';
import { Line } from './line.ts';
import { Model, type Library } from './model.ts';
import type { Install, Plan, Step } from './plan.ts';

export interface SimulationOptions {
  plan: Plan;
  /** Instances of one server; requests go to each in turn. */
  urls: string[];
  /** A new, empty account. */
  user: { name: string; password: string };
  addAppPassword: (label: string) => Promise<string>;
  /** The server's clock, where a test can set it; otherwise the apps live in the server's past. */
  clock?: ManualClock;
  transport?: Transport;
}

export interface Outcome {
  /** The apps that, at rest, hold something else than the model says. */
  diverged: { device: string; actual: Library; expected: Library }[];
  /** Every user action and request, in order. */
  trace: string[];
}

interface Member {
  app: AntennaPod | Kasts | Cardo | MusicAssistant;
  line: Line;
  /** Takes back a change that the app sends only once, until its upload has arrived. */
  undo?: () => void;
}

type Fate = Extract<Step, { do: 'send' }>['fate'];

const kinds = { AntennaPod, Kasts, Cardo, MusicAssistant };

/** One round to upload what is left, one to download it, and one for an app that had to be corrected. */
const ROUNDS_TO_REST = 3;

/** Plays a plan against a server, lets every app sync in peace, and returns those that are out of step. */
export async function runSimulation(options: SimulationOptions): Promise<Outcome> {
  const { plan, urls, user, transport = overHttp } = options;
  const clock = options.clock ?? manualClock(Math.floor(Date.now() / 1000) - 30 * DAY);
  const model = new Model();
  const trace: string[] = [];
  const members: Member[] = [];
  let [requests, listens] = [0, 0];

  for (const [index, install] of plan.installs.entries()) members.push(await join(install, index));
  for (const step of plan.steps) await perform(step, members[step.app % members.length]!);

  trace.push('at rest');
  for (const member of members) {
    member.line.online = true;
    await finish(member);
  }
  for (let round = 0; round < ROUNDS_TO_REST; round++) {
    for (const member of members) {
      clock.advance(MINUTE);
      await perform({ do: 'sync', app: 0 }, member);
    }
  }
  const results = members.map(({ app }) => ({ device: app.options.device, ...model.compare(app) }));
  return { diverged: results.filter(({ actual, expected }) => !isDeepStrictEqual(actual, expected)), trace };

  async function join(install: Install, index: number): Promise<Member> {
    const { kind, mode } = install;
    const device = `${kind}-${mode}-${index}`;
    const shared = install.prefersAccountPassword && canUseAccountPassword(install, plan.installs);
    const password = shared ? user.password : await options.addAppPassword(device);
    // Kasts reads times as local and accepts no zone, so west of UTC it discards its own newer, unsent plays.
    const utcOffset = kind === 'Kasts' ? Math.max(install.utcOffset, 0) : install.utcOffset;
    const line = new Line();
    const settings = { url: urls[0]!, user: user.name, password, device, mode, utcOffset, now: clock.now };
    const app = new kinds[kind]({ ...settings, transport: line.transport });
    await line.start(() => app.connect());
    await finish({ app, line });
    return { app, line };
  }

  async function perform(step: Step, member: Member): Promise<void> {
    const { app, line } = member;
    switch (step.do) {
      case 'listen': {
        const feed = [step.feed, ...app.feeds].find((url) => app.feeds.has(url)) ?? step.feed;
        return listen(member, episodeOf(feed, step.episode));
      }
      case 'toggle subscription':
        return toggleSubscription(member, step.feed);
      case 'delete download':
        return app instanceof AntennaPod ? app.deleteDownload(episodeOf(step.feed, step.episode)) : undefined;
      case 'sync':
        if (!line.waiting) await line.start(() => app.sync());
        return finish(member);
      case 'quick sync':
        return app instanceof Kasts && !line.waiting ? line.start(() => app.quickSync()) : undefined;
      case 'send':
        if (!line.waiting) await line.start(() => app.sync());
        for (let left = step.requests; left > 0 && line.waiting; left--) {
          await release(member, left === 1 ? step.fate : 'delivered', step.latency);
        }
        return;
      case 'toggle network':
        line.online = !line.online;
        return;
      case 'restart':
        return line.waiting ? undefined : app.restart();
      case 'wait':
        return clock.advance(step.seconds);
    }
  }

  async function listen(member: Member, episode: Episode): Promise<void> {
    const { app, line } = member;
    // Cardo never uploads what is heard during its upload, and Music Assistant needs the line for its own.
    if (app instanceof MusicAssistant || (app instanceof Cardo && isUpload(line.waiting, 'episode'))) {
      await finish(member);
    }
    if (!app.feeds.has(episode.feed)) return;
    // Times on the wire are whole seconds, so two listens in one second would have no newest.
    clock.advance(1);
    const position = 100 + ++listens;
    const forget = model.listened(app, episode, position);
    note(member, `listens to ${episode.url} at ${position}`);
    if (!(app instanceof MusicAssistant)) return app.listen(episode, position);
    // Music Assistant never retries, so a listen whose upload does not arrive is beyond any server.
    member.undo = forget;
    await line.start(() => app.listen(episode, position));
  }

  async function toggleSubscription(member: Member, feed: string): Promise<void> {
    const { app, line } = member;
    if (app instanceof MusicAssistant) return;
    await finish(member);
    const subscribed = app.feeds.has(feed);
    // Kasts drops both a change and its unsent opposite, so the server hears of neither.
    if (app instanceof Kasts && app.unsent[subscribed ? 'add' : 'remove'].has(feed)) return;
    // Cardo never retries, so a change whose upload does not arrive is beyond any server.
    if (app instanceof Cardo) member.undo = () => void (subscribed ? app.feeds.add(feed) : app.feeds.delete(feed));
    note(member, `${subscribed ? 'removes' : 'adds'} ${feed}`);
    await line.start(() => (subscribed ? app.unsubscribe(feed) : app.subscribe(feed)));
    model.noticeDeletedProgress(app);
  }

  async function finish(member: Member): Promise<void> {
    while (member.line.waiting) await release(member, 'delivered', 0);
  }

  async function release(member: Member, planned: Fate, latency: number): Promise<void> {
    const fate = member.line.online ? planned : 'request lost';
    await member.line.release(async (request) => {
      const path = request.url.slice(urls[0]!.length);
      const summary = `${request.method} ${path} ${request.body ?? ''} (${fate})`;
      if (fate === 'request lost') {
        note(member, summary);
        throw new ConnectionLost();
      }
      const reply = await transport({ ...request, url: urls[requests++ % urls.length] + path });
      note(member, `${summary} ${reply.body}`);
      if (isUpload(request, 'subscription')) model.changeArrived(JSON.parse(request.body!));
      if (request.method === 'POST') member.undo = undefined;
      clock.advance(latency);
      if (fate === 'reply lost') throw new ConnectionLost();
      if (isUpload(request, 'episode')) model.uploadConfirmed(member.app, JSON.parse(request.body!));
      return reply;
    });
    model.noticeDeletedProgress(member.app);
    if (member.line.waiting) return;
    member.undo?.();
    member.undo = undefined;
  }

  function note({ app }: Member, text: string): void {
    trace.push(`${clock.now()} ${app.options.device} ${text}`);
  }
}

function isUpload(request: AppRequest | undefined, stream: 'episode' | 'subscription'): boolean {
  return request?.method === 'POST' && request.url.includes(`/${stream}`);
}

/** On the Nextcloud API nothing tells two installs of one app apart but their passwords, and Bearer needs one too. */
function canUseAccountPassword({ kind, mode }: Install, all: Install[]): boolean {
  if (mode === 'gpodder') return true;
  return kind !== 'MusicAssistant' && all.filter((other) => other.kind === kind && other.mode === mode).length === 1;
}
