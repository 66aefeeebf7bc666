import type { PodcastTable } from '../../db/tables/directory.ts';
import type { Context } from '../context.ts';
import { Refusal } from '../errors.ts';
import { dropsAccess, dropsToken, normalUrl } from '../formats/feed-urls.ts';
import type { ParsedFeed } from '../formats/feed/parser.ts';
import { feedUrlProblem } from '../formats/url.ts';
import { loginIn } from '../outbound/credentials.ts';
import { FetchFailure } from '../outbound/fetch-failure.ts';
import { learnMove } from '../sync/identity/joins.ts';
import { downloadFeed, type DownloadOptions } from './download.ts';
import type { Claim } from './schedule.ts';

// Where a feed has moved. Accounts are told, and each device keeps the URL that it has.

type Facts = Pick<PodcastTable, 'url' | 'redirects' | 'confirmed_url'>;

type Named = { url: string; guid?: string | null; title?: string | null };

/** A guid alone proves nothing, since many feeds count from 1. */
export function haveEpisodeInCommon(one: Named[], other: Named[]): boolean {
  const marksOf = ({ url, guid, title }: Named): string[] => [url, ...(guid && title ? [`${guid}\n${title}`] : [])];
  const marks = new Set(one.flatMap(marksOf));
  return other.some((episode) => marksOf(episode).some((mark) => marks.has(mark)));
}

/** The new address that a feed names, if it is the same show's. A private feed often names its own without the key. */
export async function confirmNewUrl(
  ctx: Context,
  claim: Claim,
  feed: ParsedFeed,
  options: DownloadOptions,
): Promise<string | null> {
  const url = feed.newFeedUrl;
  if (!url || normalUrl(url) === normalUrl(claim.url) || dropsAccess(claim.url, url)) return null;
  // A password is the key too, and stays with the address that it was given for.
  if (options.login && !loginIn(url)) return null;
  if (url === claim.confirmed_url) return url;
  try {
    const target = await downloadFeed(ctx, { url }, { ...options, login: undefined });
    return haveEpisodeInCommon(feed.episodes, target.feed?.episodes ?? []) ? url : null;
  } catch (error) {
    if (error instanceof FetchFailure || error instanceof Refusal) return null;
    throw error;
  }
}

/** A query that only chooses a format or tracks a visit gives no access. */
const withoutPresentation = (url: string): string => url.replace(/(?<=[?&])(format|fmt|alt|feed|utm_\w+)=[^&#]*/g, '');

function hopsOf({ url, redirects }: Facts): string[] {
  return (JSON.parse(redirects ?? '[]') as string[]).filter((hop) => hop !== normalUrl(url) && !feedUrlProblem(hop));
}

/** Where the feed has moved to, if that gives up what may be a personal key. It is then for the user to decide. */
export function doubtfulMove(facts: Facts): string | undefined {
  const { url, confirmed_url } = facts;
  const last = hopsOf(facts).at(-1);
  if (last && dropsAccess(withoutPresentation(url), last)) return last;
  return confirmed_url && dropsToken(url, confirmed_url) ? confirmed_url : undefined;
}

export async function tellMove(ctx: Context, userId: number, facts: Facts): Promise<void> {
  const { url, confirmed_url } = facts;
  const [hops, doubtful] = [hopsOf(facts), doubtfulMove(facts)];
  const last = hops.at(-1) ?? url;
  if (last === doubtful) return;
  if (hops.length > 0) await learnMove(ctx, userId, url, hops, 'redirect');
  if (confirmed_url && confirmed_url !== last && !doubtful && !feedUrlProblem(confirmed_url)) {
    await learnMove(ctx, userId, last, [confirmed_url], 'announced');
  }
}
