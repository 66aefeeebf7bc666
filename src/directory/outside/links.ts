import { LRUCache } from 'lru-cache';
import { isEnabled } from '../../config.ts';
import type { Context } from '../../context.ts';
import { Refusal } from '../../errors.ts';
import { downloadFeed } from '../../feeds/download.ts';
import { politeFetch } from '../../feeds/hosts.ts';
import { feedsOfPage, type LinkedFeed } from '../../formats/page-feeds.ts';
import { decodeText } from '../../formats/text.ts';
import { FetchFailure } from '../../outbound/fetch-failure.ts';
import { turns } from '../../runtime/turns.ts';
import { appleShowOf, lookUpAtApple } from './apple.ts';
import type { FoundFeed } from './found.ts';

/** Where a pasted link leads. With no feed, `problem` says why. */
export interface CheckedLink {
  feeds: FoundFeed[];
  problem?: string;
}

export type LinkCheck = (userId: number, url: string) => Promise<CheckedLink>;

const FEED_LIMITS = { timeoutMs: 10_000, maxBytes: 20 * 2 ** 20 };
const PAGE_BYTES = 2 ** 20;
const FEEDS_OF_A_PAGE = 5;
const CHECKS_A_MINUTE = 20;

const unchecked = ({ url, title }: LinkedFeed, warning: string): FoundFeed => ({ url, title, author: '', warning });

/** `isOther` says that the host answered, with something that is no feed. */
async function readFeed(ctx: Context, link: LinkedFeed): Promise<FoundFeed & { isOther?: boolean }> {
  try {
    const { url } = link;
    const { title, author, episodes } = (await downloadFeed(ctx, { url }, FEED_LIMITS)).feed!;
    const warning = episodes.length === 0 ? 'This feed has no episodes.' : undefined;
    return { url, title: title ?? link.title, author: author ?? '', episodes: episodes.length, warning };
  } catch (error) {
    if (!(error instanceof FetchFailure || error instanceof Refusal)) throw error;
    return { ...unchecked(link, error.message), isOther: error instanceof Refusal };
  }
}

async function linkedFeeds(ctx: Context, url: string): Promise<LinkedFeed[]> {
  const options = { ...FEED_LIMITS, headers: { accept: 'text/html' } };
  try {
    return await politeFetch(ctx, url, options, async (page) => {
      const chunks: Buffer[] = [];
      let size = 0;
      for await (const chunk of page.body) {
        chunks.push(chunk);
        if ((size += chunk.length) >= PAGE_BYTES) break;
      }
      return feedsOfPage(decodeText(Buffer.concat(chunks)), page.url);
    });
  } catch (error) {
    if (error instanceof FetchFailure) return [];
    throw error;
  }
}

async function followApple(ctx: Context, show: { id: string; country: string }): Promise<CheckedLink> {
  try {
    const [listed] = (await lookUpAtApple(ctx, show)).feeds;
    if (!listed) return { feeds: [], problem: 'Apple gives no feed for this show. It may be only on Apple Podcasts.' };
    return { feeds: [await readFeed(ctx, listed)] };
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    return { feeds: [], problem: `This is a page of Apple Podcasts, not a feed. ${error.message}` };
  }
}

async function follow(ctx: Context, url: string): Promise<CheckedLink> {
  const show = appleShowOf(url);
  if (show) return followApple(ctx, show);
  const pasted = { url, title: '' };
  if (!isEnabled(ctx.config, 'feeds')) return { feeds: [unchecked(pasted, 'This server reads no feeds.')] };
  const itself = await readFeed(ctx, pasted);
  const links = itself.isOther ? (await linkedFeeds(ctx, url)).slice(0, FEEDS_OF_A_PAGE) : [];
  if (links.length === 0) return { feeds: [itself] };
  const feeds = await Promise.all(links.map((link) => readFeed(ctx, link)));
  // A site's other feeds, of its articles and comments, have no episodes.
  const podcasts = feeds.filter((feed) => feed.episodes !== 0);
  return { feeds: podcasts.length > 0 ? podcasts : feeds };
}

/** Follows a feed's, a web page's or Apple Podcasts' link to its feeds. An account checks one at a time. */
export function linkCheck(ctx: Context): LinkCheck {
  const inTurn = turns<number>();
  // Each account has its own, so that no answer tells what another has pasted.
  const recent = new LRUCache<number, { minute: number; checks: Map<string, CheckedLink> }>({ max: 200 });
  return (userId, url) =>
    inTurn(userId, async () => {
      const minute = Math.floor(ctx.now() / 60);
      if (recent.get(userId)?.minute !== minute) recent.set(userId, { minute, checks: new Map() });
      const { checks } = recent.get(userId)!;
      if (checks.has(url)) return checks.get(url)!;
      if (checks.size >= CHECKS_A_MINUTE) {
        return { feeds: [unchecked({ url, title: '' }, `Only ${CHECKS_A_MINUTE} links are checked in a minute.`)] };
      }
      const checked = await follow(ctx, url);
      checks.set(url, checked);
      return checked;
    });
}
