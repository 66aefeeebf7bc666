import { createHash } from 'node:crypto';
import type { PodcastTable } from '../../db/tables/directory.ts';
import type { Context } from '../context.ts';
import { dropsAccess } from '../formats/feed-urls.ts';
import { createFeedParser, type ParsedFeed } from '../formats/feed/parser.ts';
import { isMeantFor } from '../outbound/credentials.ts';
import { FetchFailure } from '../outbound/fetch-failure.ts';
import { type Fetched, type FetchOptions, parseTarget } from '../outbound/guarded-fetch.ts';
import { breathe } from '../storage/batches.ts';
import { politeFetch, statusFailure } from './hosts.ts';

/** What tells that a feed is as it was. */
export type Validators = Pick<PodcastTable, 'etag' | 'last_modified' | 'body_digest'>;

/** With these, the next read takes the feed in whole. */
export const NO_VALIDATORS: Validators = { etag: null, last_modified: null, body_digest: null };

export interface Download {
  /** Absent if the feed has not changed. */
  feed?: ParsedFeed;
  validators: Validators;
  movedTo: string[];
}

/** An address, with the validators of its last answer. */
type Source = { url: string } & Partial<Validators>;

export interface DownloadOptions extends Pick<FetchOptions, 'timeoutMs' | 'maxBytes' | 'signal' | 'login'> {
  /** Is told the size of each part as it arrives, and may throw to end the download. */
  onProgress?: (bytes: number) => void;
}

const ACCEPT = 'application/rss+xml, application/atom+xml, application/xml;q=0.9, text/xml;q=0.9, */*;q=0.5';
/** About a millisecond of parsing. */
const SLICE = 16 * 1024;
const MAX_XML_REDIRECTS = 2;

/** A document that may be the last one again is held until that is known. Any other is parsed as it arrives. */
async function parse(
  { url, headers, body }: Fetched,
  lastDigest: string | null,
  { onProgress }: DownloadOptions,
): Promise<{ feed?: ParsedFeed; digest: string }> {
  const contentType = headers['content-type'];
  const parser = createFeedParser({ url, contentType });
  const hash = createHash('sha256').update(`${contentType}\n`);
  const held: Uint8Array[] = [];
  async function parseHeld(): Promise<void> {
    for (let chunk = held.shift(); chunk; chunk = held.shift()) {
      for (let start = 0; start < chunk.length; start += SLICE) {
        parser.write(chunk.subarray(start, start + SLICE));
        await breathe();
      }
    }
  }
  for await (const chunk of body) {
    onProgress?.(chunk.length);
    hash.update(chunk);
    held.push(chunk);
    if (lastDigest === null) await parseHeld();
  }
  const digest = hash.digest('base64url');
  if (digest === lastDigest) return { digest };
  await parseHeld();
  return { feed: parser.end(), digest };
}

/** A validator is kept only if it can be stored and sent back as it came. */
const validator = (value = ''): string | null => (/^[ -~]{1,500}$/.test(value) ? value : null);

function downloadDocument(
  ctx: Context,
  { url, etag = null, last_modified = null, body_digest = null }: Source,
  options: DownloadOptions,
): Promise<Download & Pick<Fetched, 'isDetour'>> {
  const headers = {
    accept: ACCEPT,
    ...(etag && { 'if-none-match': etag }),
    ...(last_modified && { 'if-modified-since': last_modified }),
  };
  return politeFetch(ctx, url, { ...options, headers }, async (answer) => {
    const { status, movedTo, isDetour } = answer;
    if (status === 304 && (etag ?? last_modified)) {
      return { validators: { etag, last_modified, body_digest }, movedTo, isDetour };
    }
    if (status === 401 && options.login && !isMeantFor(options.login, new URL(answer.url))) {
      const reason = 'The address leads on to another host, which wants a password and is not sent this one.';
      throw new FetchFailure(`${reason} Change the address to the new one.`, { status });
    }
    if (status !== 200 && status !== 203) throw statusFailure(answer, ctx.now());
    const { feed, digest } = await parse(answer, body_digest, options);
    const validators = {
      etag: validator(answer.headers.etag),
      last_modified: validator(answer.headers['last-modified']),
      body_digest: digest,
    };
    return { feed, validators, movedTo, isDetour };
  });
}

/** Fetches and parses a feed, unless it is as it was last time. An XML redirect counts as a 301. */
export async function downloadFeed(ctx: Context, source: Source, options: DownloadOptions): Promise<Download> {
  let download = await downloadDocument(ctx, source, options);
  for (let hops = 0; download.feed?.newLocation; hops++) {
    if (hops === MAX_XML_REDIRECTS) throw new FetchFailure('The feed redirects too often, or in a loop.');
    const from = download.movedTo.at(-1) ?? source.url;
    const url = parseTarget(download.feed.newLocation, new URL(from)).href;
    const next = await downloadDocument(ctx, { url }, options);
    // One such file may answer for every subscriber's personal address.
    const isMove = !download.isDetour && !dropsAccess(from, url);
    download = {
      feed: next.feed,
      // They would be sent to the old address, whose own document never changes.
      validators: NO_VALIDATORS,
      movedTo: isMove ? [...download.movedTo, url, ...next.movedTo] : download.movedTo,
      isDetour: !isMove || next.isDetour,
    };
  }
  return download;
}
