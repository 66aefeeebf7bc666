import { buffer } from 'node:stream/consumers';
import * as z from 'zod';
import { randomToken } from '../../accounts/tokens.ts';
import type { Context } from '../../context.ts';
import { forbidden, Refusal } from '../../errors.ts';
import { politeFetch } from '../../feeds/hosts.ts';
import { hashOf } from '../../formats/hash.ts';
import { cleanLine } from '../../formats/text.ts';
import { DAY } from '../../formats/time.ts';
import { cleanUrl, feedUrlProblem } from '../../formats/url.ts';
import { FetchFailure } from '../../outbound/fetch-failure.ts';
import type { FoundFeed } from './found.ts';

// Apple's iTunes Search API: https://performance-partners.apple.com/search-api

/** Apple allows "approximately 20". */
const CALLS_A_MINUTE = 15;
const KEPT_SECONDS = DAY;
const RESULTS = 25;

export interface AppleAnswer {
  /** Finds the answer again, on any instance. */
  token: string;
  feeds: FoundFeed[];
}

const answerSchema = z.object({ results: z.array(z.unknown()) });
/** A show that is only on Apple Podcasts has no `feedUrl`. */
const showSchema = z.object({
  kind: z.literal('podcast'),
  feedUrl: z.string().refine((url) => !feedUrlProblem(url)),
  collectionName: z.string().catch(''),
  artistName: z.string().catch(''),
  trackCount: z.int().positive().optional().catch(undefined),
});

/** The show that a link to Apple Podcasts, or to one of its episodes there, names. */
export function appleShowOf(link: string): { id: string; country: string } | undefined {
  const url = URL.parse(link);
  if (!url || !/^((embed|geo)\.)?(podcasts|itunes)\.apple\.com$/.test(url.hostname)) return undefined;
  const id = /\/id(\d{1,15})\/?$/.exec(url.pathname)?.[1];
  return id ? { id, country: /^\/([a-z]{2})\//i.exec(url.pathname)?.[1]?.toUpperCase() ?? 'US' } : undefined;
}

function feedsIn(body: Buffer): FoundFeed[] {
  let results: unknown[];
  try {
    ({ results } = answerSchema.parse(JSON.parse(body.toString())));
  } catch {
    throw new FetchFailure('Its answer is not a list of results.');
  }
  return results.slice(0, RESULTS).flatMap((result) => {
    const { data } = showSchema.safeParse(result);
    if (!data) return [];
    const [title, author] = [cleanLine(data.collectionName), cleanLine(data.artistName)];
    return { url: cleanUrl(data.feedUrl), title, author, episodes: data.trackCount };
  });
}

async function findAnswer(ctx: Context, by: 'token' | 'request_hash', value: string): Promise<AppleAnswer | undefined> {
  const row = await ctx.store.db
    .selectFrom('apple_calls')
    .select(['token', 'shows'])
    .where(by, '=', value)
    .where('shows', 'is not', null)
    .where('at', '>', ctx.now() - KEPT_SECONDS)
    .executeTakeFirst();
  return row && { token: row.token, feeds: JSON.parse(row.shows!) as FoundFeed[] };
}

/** The call is stored before it is counted, so that instances which call at once see each other. */
async function reserveCall({ store, now }: Context, request_hash: string): Promise<string> {
  const [token, at] = [randomToken(), now()];
  await store.write((tx) => tx.insertInto('apple_calls').values({ token, request_hash, at }).execute());
  const recent = store.db
    .selectFrom('apple_calls')
    .select('at')
    .where('at', '>=', at - 60)
    .where('at', '<=', at + 60);
  if ((await recent.execute()).length <= CALLS_A_MINUTE) return token;
  await store.write((tx) => tx.deleteFrom('apple_calls').where('token', '=', token).execute());
  throw new Refusal(
    429,
    'rate_limited',
    'Apple takes only a few searches a minute from this server. Try again in a minute.',
    60,
  );
}

async function call(ctx: Context, path: string, query: Record<string, string>): Promise<AppleAnswer> {
  const { appleDirectory } = ctx.config;
  if (!appleDirectory) throw forbidden('Apple’s directory is switched off on this server.');
  const url = `${appleDirectory}/${path}?${new URLSearchParams(query).toString()}`;
  const cached = await findAnswer(ctx, 'request_hash', hashOf(url));
  if (cached) return cached;
  const token = await reserveCall(ctx, hashOf(url));
  const options = { timeoutMs: 10_000, maxBytes: 2 ** 20 };
  const feeds = await politeFetch(ctx, url, options, async ({ status, body }) => {
    if (status !== 200) throw new FetchFailure(`It answered ${status}.`);
    return feedsIn(await buffer(body));
  }).catch((error: unknown) => {
    if (!(error instanceof FetchFailure)) throw error;
    throw new Refusal(424, 'directory_failed', `Apple’s directory could not be asked. ${error.message}`);
  });
  const shows = JSON.stringify(feeds);
  await ctx.store.write((tx) => tx.updateTable('apple_calls').set({ shows }).where('token', '=', token).execute());
  return { token, feeds };
}

export const searchApple = (ctx: Context, words: string): Promise<AppleAnswer> =>
  call(ctx, 'search', {
    term: cleanLine(words, 200).toLowerCase(),
    country: 'US',
    media: 'podcast',
    entity: 'podcast',
    limit: String(RESULTS),
  });

export const lookUpAtApple = (ctx: Context, show: { id: string; country: string }): Promise<AppleAnswer> =>
  call(ctx, 'lookup', show);

/** An earlier answer, if it is still kept. Apple is not asked. */
export const keptAppleAnswer = async (ctx: Context, token: string): Promise<AppleAnswer | undefined> =>
  /^[\w-]+$/.test(token) ? findAnswer(ctx, 'token', token) : undefined;

export async function pruneAppleCalls(ctx: Context): Promise<void> {
  const oldest = ctx.now() - KEPT_SECONDS;
  await ctx.store.write((tx) => tx.deleteFrom('apple_calls').where('at', '<', oldest).execute());
}
