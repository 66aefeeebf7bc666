import type { SelectQueryBuilder } from 'kysely';
import type { Tables } from '../../db/tables/index.ts';
import type { Context } from '../context.ts';
import { parseFeedDate } from '../formats/feed/dates.ts';
import { WEEK } from '../formats/time.ts';
import { FetchFailure } from '../outbound/fetch-failure.ts';
import { type Fetched, type FetchOptions, guardedFetch, type Route, routeOf } from '../outbound/guarded-fetch.ts';

// A host that asks for a pause gets it from all accounts, feeds and instances.

/** How far the clocks of instances may differ. A plan made further ahead shows that the clock jumped back. */
export const CLOCK_SKEW = 300;
const LONGEST_WAIT = WEEK;
/** After a 429 that names no time. */
const USUAL_WAIT = 60;

/** The request was not made, since its host has asked for a pause. */
export class HostWaits extends FetchFailure {}

export function waitingHosts(ctx: Context): SelectQueryBuilder<Tables, 'host_waits', object> {
  const now = ctx.now();
  return ctx.store.db
    .selectFrom('host_waits')
    .where('until_at', '>', now)
    .where('asked_at', '<=', now + CLOCK_SKEW);
}

function waitAsked({ status, headers }: Fetched, now: number): number {
  const text = headers['retry-after']?.trim() ?? '';
  const asked = /^\d+$/.test(text) ? Number(text) : (parseFeedDate(text) ?? now) - now;
  if (asked > 0) return Math.min(asked, LONGEST_WAIT);
  return status === 429 ? USUAL_WAIT : 0;
}

async function noteWait(ctx: Context, host: string, seconds: number): Promise<void> {
  const now = ctx.now();
  const wait = { asked_at: now, until_at: now + seconds };
  await ctx.store.write((tx) =>
    tx
      .insertInto('host_waits')
      .values({ host, ...wait })
      .onConflict((clash) =>
        clash
          .column('host')
          .doUpdateSet(wait)
          .where((eb) =>
            eb('host_waits.until_at', '<', wait.until_at).or('host_waits.asked_at', '>', now + CLOCK_SKEW),
          ),
      )
      .execute(),
  );
}

export async function forgetPastWaits(ctx: Context): Promise<void> {
  const past = ctx.store.db.selectFrom('host_waits').select('host').where('until_at', '<=', ctx.now());
  if (!(await past.limit(1).executeTakeFirst())) return;
  await ctx.store.write((tx) => tx.deleteFrom('host_waits').where('until_at', '<=', ctx.now()).execute());
}

const STATUS_MEANINGS: Record<number, string> = {
  401: 'it wants a user name and password, or other ones',
  403: 'it refuses access',
  404: 'there is no feed at this address',
  410: 'the feed is gone for good',
  429: 'it wants fewer requests',
};

export function statusFailure(answer: Fetched, now: number): FetchFailure {
  const { status } = answer;
  const meaning = STATUS_MEANINGS[status] ?? (status >= 500 ? 'it has a fault of its own' : 'that is not a feed');
  return new FetchFailure(`The host answered ${status}: ${meaning}.`, { status, retryAfter: waitAsked(answer, now) });
}

/** `guardedFetch` by the server's settings, keeping to the pauses that hosts ask for. */
export function politeFetch<T>(
  ctx: Context,
  url: string,
  options: Omit<FetchOptions, keyof Route | 'beforeRequest'>,
  read: (answer: Fetched) => Promise<T>,
): Promise<T> {
  async function beforeRequest({ host }: URL): Promise<void> {
    const wait = await waitingHosts(ctx).select('until_at').where('host', '=', host).executeTakeFirst();
    if (wait) throw new HostWaits('The host has asked for a pause.', { retryAfter: wait.until_at - ctx.now() });
  }
  return guardedFetch(url, { ...options, ...routeOf(ctx.config), beforeRequest }, async (answer) => {
    const seconds = [429, 503].includes(answer.status) ? waitAsked(answer, ctx.now()) : 0;
    if (seconds > 0) await noteWait(ctx, new URL(answer.url).host, seconds);
    return read(answer);
  });
}
