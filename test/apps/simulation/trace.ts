import type { WireAction } from '../emulated/app.ts';
import { fromBareTime } from '../emulated/clock.ts';
import type { Exchange } from './line.ts';

interface Body {
  add?: string[];
  remove?: string[];
  actions?: WireAction[];
  timestamp?: number;
}

/** A run in lines that a person can follow. Times and cursors are seconds since its start. */
export class Trace {
  readonly lines: string[] = [];
  private readonly now: () => number;
  private readonly start: number;

  constructor(now: () => number) {
    this.now = now;
    this.start = now();
  }

  note(who: string, text: string): void {
    this.lines.push(`${String(this.now() - this.start).padStart(6)} ${who.padEnd(12)} ${text}`);
  }

  /** Sign-ins that went well are left out. */
  exchange(who: string, { request, topic, fate, sent, received }: Exchange): void {
    const outcome = fate === 'delivered' ? '' : ` ${fate.toUpperCase()}`;
    const url = new URL(request.url);
    if (!topic) return outcome ? this.note(who, `  ${request.method} ${url.pathname}${outcome}`) : undefined;
    const device = /subscriptions\/[^/]+\/(.+)\.json/.exec(url.pathname)?.[1] ?? who;
    const since = url.searchParams.get('since');
    const asked = since === null ? this.body(sent) : `since ${this.cursor(Number(since))}`;
    const answer = received === undefined ? '' : ` -> ${this.body(received)}`;
    this.note(who, `  ${topic}${device === who ? '' : ` of ${device}`} ${asked}${answer}${outcome}`);
  }

  private cursor(value: number): string {
    return value === 0 ? 'ever' : String(value - this.start);
  }

  private body(body: unknown): string {
    const { add = [], remove = [], actions = [], timestamp }: Body = Array.isArray(body) ? { actions: body } : body!;
    return [
      ...add.map((url) => `+${url}`),
      ...remove.map((url) => `-${url}`),
      ...actions.map((action) => this.action(action)),
      ...(timestamp === undefined ? [] : [`cursor ${this.cursor(timestamp)}`]),
    ].join(' ');
  }

  private action({ action, podcast, episode, guid, started, position, timestamp }: WireAction): string {
    const span = action.toLowerCase() === 'play' ? ` ${started}..${position}` : '';
    const at = fromBareTime(timestamp.slice(0, 19)) - this.start;
    return `[${action} ${guid ?? 'no guid'}${span} at ${at}, ${episode.split('/').at(-1)} in ${podcast}]`;
  }
}
