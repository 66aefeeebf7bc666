import type { SessionData } from 'express-session';
import { lastBrowserSession } from '../accounts/browser-sessions.ts';
import type { Context } from '../context.ts';
import { isTimeZone, UTC } from '../formats/time-zone.ts';
import { DAY } from '../formats/time.ts';
import type { Stop } from '../runtime/timers.ts';
import { breathe } from '../storage/batches.ts';

// A process's first page would pay for loading libraries and for compiling queries and code, which costs more than
// the page itself. So that is done after the start, but only where somebody uses the pages, since it takes memory.

/** Work that a page would do, for whoever was here last. It changes nothing, and its result is dropped. */
export type Rehearsal = (visitor: { userId: number; timeZone: string }) => unknown;

const RECENTLY = 3 * DAY;

const rehearsals = new WeakMap<Context, Rehearsal[]>();

export function rehearse(ctx: Context, work: Rehearsal): void {
  rehearsals.set(ctx, [...(rehearsals.get(ctx) ?? []), work]);
}

async function warmUp(ctx: Context, signal: AbortSignal): Promise<void> {
  const last = await lastBrowserSession(ctx, RECENTLY);
  if (!last) return;
  const { timeZone } = JSON.parse(last.data) as Partial<SessionData>;
  const visitor = { userId: last.userId, timeZone: isTimeZone(timeZone) ? timeZone : UTC };
  for (const work of rehearsals.get(ctx) ?? []) {
    await breathe();
    if (signal.aborted) return;
    await work(visitor);
  }
  ctx.log.debug(visitor, 'The pages are warmed up');
}

export function startWarmUp(ctx: Context): Stop {
  const stopping = new AbortController();
  const ended = warmUp(ctx, stopping.signal).catch((err: unknown) =>
    ctx.log.warn({ err }, 'The pages could not be warmed up, so their first views are slower'),
  );
  return () => {
    stopping.abort();
    return ended;
  };
}
