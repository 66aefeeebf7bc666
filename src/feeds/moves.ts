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

export async function tellMove(ctx: Context, userId: number, { url, redirects, confirmed_url }: Facts): Promise<void> {
  const hops = (JSON.parse(redirects ?? '[]') as string[]).filter(
    (hop) => hop !== normalUrl(url) && !feedUrlProblem(hop),
  );
  if (hops.length > 0) await learnMove(ctx, userId, url, hops, 'redirect');
  const last = hops.at(-1) ?? url;
  // Giving up what may be a personal key is for the user to decide: it is offered.
  if (confirmed_url && confirmed_url !== last && !dropsToken(url, confirmed_url) && !feedUrlProblem(confirmed_url)) {
    await learnMove(ctx, userId, last, [confirmed_url], 'announced');
  }
}
