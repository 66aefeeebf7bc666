import type { Context } from '../context.ts';
import { parseFeedDate } from '../formats/feed/dates.ts';
import { createFeedParser, type ParsedFeed } from '../formats/feed/parser.ts';
import { type Fetched, FetchFailure, type FetchOptions, guardedFetch } from '../outbound/guarded-fetch.ts';
import { breathe } from '../storage/batches.ts';
import type { Claim } from './schedule.ts';

export interface Download {
  /** Absent if the feed has not changed. */
  feed?: ParsedFeed;
  etag: string | null;
  lastModified: string | null;
  movedTo: string[];
}

export interface DownloadOptions extends Pick<FetchOptions, 'timeoutMs' | 'maxBytes' | 'signal'> {
  /** Is told the bytes read so far, and may throw to end the download. */
  onProgress?: (bytes: number) => void;
}

const ACCEPT = 'application/rss+xml, application/atom+xml, application/xml;q=0.9, text/xml;q=0.9, */*;q=0.5';
/** About a millisecond of parsing. */
const SLICE = 16 * 1024;

const STATUS_MEANINGS: Record<number, string> = {
  401: 'it wants a user name and password, or other ones',
  403: 'it refuses access',
  404: 'there is no feed at this address',
  410: 'the feed is gone for good',
  429: 'it wants fewer requests',
};

export function statusFailure({ status, headers }: Fetched, now: number): FetchFailure {
  const wait = headers['retry-after']?.trim() ?? '';
  const retryAfter = /^\d+$/.test(wait) ? Number(wait) : (parseFeedDate(wait) ?? now) - now;
  const meaning = STATUS_MEANINGS[status] ?? (status >= 500 ? 'it has a fault of its own' : 'that is not a feed');
  return new FetchFailure(`The host answered ${status}: ${meaning}.`, retryAfter);
}

async function parse({ url, headers, body }: Fetched, { onProgress }: DownloadOptions): Promise<ParsedFeed> {
  const parser = createFeedParser({ url, contentType: headers['content-type'] });
  let bytes = 0;
  for await (const chunk of body) {
    onProgress?.((bytes += chunk.length));
    for (let start = 0; start < chunk.length; start += SLICE) {
      parser.write(chunk.subarray(start, start + SLICE));
      await breathe();
    }
  }
  return parser.end();
}

/** A validator is kept only if it can be stored and sent back as it came. */
const validator = (value = ''): string | null => (/^[ -~]{1,500}$/.test(value) ? value : null);

/** Fetches and parses a feed, unless it is as it was last time. */
export function downloadFeed(
  ctx: Context,
  claim: Pick<Claim, 'url' | 'etag' | 'last_modified'>,
  options: DownloadOptions,
): Promise<Download> {
  const { etag, last_modified: lastModified } = claim;
  const headers = {
    accept: ACCEPT,
    ...(etag && { 'if-none-match': etag }),
    ...(lastModified && { 'if-modified-since': lastModified }),
  };
  return guardedFetch(
    claim.url,
    { ...options, headers, allowPrivate: ctx.config.feedsAllowPrivate },
    async (answer) => {
      const { status, movedTo } = answer;
      if (status === 304 && (etag ?? lastModified)) return { etag, lastModified, movedTo };
      if (status !== 200 && status !== 203) throw statusFailure(answer, ctx.now());
      return {
        feed: await parse(answer, options),
        etag: validator(answer.headers.etag),
        lastModified: validator(answer.headers['last-modified']),
        movedTo,
      };
    },
  );
}
