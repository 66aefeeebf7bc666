import type { ActionKind, ActionTable } from '../../../db/tables/sync.ts';
import type { AccountWrite } from '../delivery/clock.ts';
import type { Reader } from '../delivery/readers.ts';
import type { NewAction } from './input.ts';

// Which play is the newest, when apps' clocks are wrong: each action is stored with the time that puts it in its place.

/** How far ahead an app's clock may be before its times are replaced, and how far behind for an answer to count. */
const [MAX_AHEAD, MAX_BEHIND] = [300, 3_600];

const ONE_SYNC = 60;

/** An episode's winner, or the `new` that follows it. */
export type Rival = Pick<
  ActionTable,
  'kind' | 'at' | 'sent_at' | 'stamp' | 'writer' | 'device_id' | 'position' | 'total'
>;

export type Clock = Pick<AccountWrite, 'now' | 'stamp' | 'wallClockIsWrong'>;

export const isAhead = (clock: Clock, { at }: Pick<NewAction, 'at'>): boolean =>
  at !== undefined && !clock.wallClockIsWrong && at > clock.now + MAX_AHEAD;

/** Of these two kinds, the later undoes the earlier. */
export const contends = ({ kind, position }: { kind: ActionKind; position?: number | null }): boolean =>
  kind === 'new' || (position ?? null) !== null;

/** Whether a play goes on from exactly where the rival stopped. */
export const resumes = ({ started, position }: NewAction, rival: Rival): boolean =>
  !!started && started === rival.position && position !== started;

/** The stamps below which a writer has been sent others' plays: by now, and before it made anything that it now uploads. */
export type Knowledge = Record<'byNow' | 'beforehand', number>;

/** Whether an action and its reader's own rival were dated by one clock, which may otherwise have been set right between. */
const isSameClock = ({ now, stamp }: Clock, sent: number, rival: Rival): boolean =>
  rival.stamp === stamp || (stamp - rival.stamp <= ONE_SYNC && sent > now + ONE_SYNC);

/** The time to store an action with. */
export function timeOf(
  clock: Clock,
  action: NewAction,
  { key, app }: Reader,
  rivals: Rival[],
  knew: Knowledge,
): number {
  const { now } = clock;
  const sent = action.at;
  // A rival this far ahead shows that the wall clock jumped back. What arrives now is still the newer.
  const arrival = Math.max(now, ...rivals.map(({ at }) => (at > now + MAX_AHEAD ? at : 0)));
  let at = sent === undefined || isAhead(clock, action) ? arrival : sent;
  if (sent === undefined || !contends(action)) return at;

  const sendsOnlyItsOwn = !!app.userAgent && !app.echoesPlaysAhead;
  for (const rival of rivals) {
    const isOwn = rival.writer === key;
    const isAnswer = resumes(action, rival)
      ? isOwn || rival.stamp < knew.byNow
      : !isOwn && rival.stamp < knew.beforehand;
    if (isOwn && sent >= (rival.sent_at ?? rival.at)) {
      at = Math.max(at, rival.at);
    } else if (isAnswer && at >= rival.at - MAX_BEHIND) {
      at = Math.max(at, rival.at + 1);
    } else if (isOwn && isSameClock(clock, sent, rival)) {
      at = Math.min(at, rival.at - 1);
    } else if (!isOwn && sent > rival.stamp && sendsOnlyItsOwn) {
      // However far ahead the rival is dated, it was made before it arrived.
      at = Math.max(at, rival.at);
    }
  }
  return at;
}
