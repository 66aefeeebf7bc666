import { lookup } from 'node:dns/promises';
import { unescape } from 'node:querystring';
import { pipeline, Readable, type Transform } from 'node:stream';
import { createBrotliDecompress, createGunzip, createInflate, createInflateRaw } from 'node:zlib';
import type { Dispatcher } from 'undici';
import { limits } from '../limits.ts';
import { version } from '../runtime/version.ts';
import { guardedLookup, refusePrivateLiteral, type Resolver } from './address-guard.ts';
import { explainFetch, FetchFailure } from './fetch-failure.ts';

export { FetchFailure };

export interface FetchOptions {
  /** Lets the request reach loopback and private addresses. */
  allowPrivate: boolean;
  /** For the whole exchange: redirects and body included. */
  timeoutMs: number;
  /** After decompression. */
  maxBytes: number;
  /** `authorization` and `cookie` go to the first URL's origin only. */
  headers?: Record<string, string>;
  signal?: AbortSignal;
  resolve?: Resolver;
}

export interface Fetched {
  /** Any status but a redirect's. */
  status: number;
  /** By lower-case name; of a repeated header, the first. */
  headers: Record<string, string | undefined>;
  /** Where the answer came from, without credentials. */
  url: string;
  /** The addresses that permanent redirects led through, up to the first temporary one. */
  movedTo: string[];
  /** Decompressed. */
  body: AsyncIterable<Buffer>;
}

const MAX_REDIRECTS = 10;
const REDIRECTS = [301, 302, 303, 307, 308];
const PERMANENT = [301, 308];

function parseTarget(text: string, from?: URL): URL {
  const url = URL.parse(text, from?.href);
  if (!url || !/^https?:$/.test(url.protocol) || (from && url.href.length > limits.urlLength)) {
    throw new FetchFailure(`The address ${from ? 'redirects to something that ' : ''}is not an http or https URL.`);
  }
  if (from?.origin === url.origin && !url.username && !url.password) {
    [url.username, url.password] = [from.username, from.password];
  }
  return url;
}

function headersFor(url: URL, first: URL, given: Record<string, string> = {}): Record<string, string> {
  const headers = new Headers({ 'user-agent': `Earmark/${version}`, 'accept-encoding': 'gzip, deflate, br' });
  if (url.username || url.password) {
    const pair = `${unescape(url.username)}:${unescape(url.password)}`;
    headers.set('authorization', `Basic ${Buffer.from(pair).toString('base64')}`);
  }
  for (const [name, value] of Object.entries(given)) {
    if (url.origin === first.origin || !/^(authorization|cookie)$/i.test(name)) headers.set(name, value);
  }
  return Object.fromEntries(headers);
}

/** Goes by the first bytes where it can, since hosts mislabel: gzip files go out unlabelled, and plain ones as gzip. */
function decoderFor(encoding: string, start: Buffer): Transform | undefined {
  if (start[0] === 0x1f && (start[1] ?? 0x8b) === 0x8b) return createGunzip();
  if (encoding === 'deflate') return (start[0]! & 0x0f) === 8 ? createInflate() : createInflateRaw();
  return encoding === 'br' ? createBrotliDecompress() : undefined;
}

async function* decoded(raw: Readable, encoding: string): AsyncGenerator<Buffer> {
  const rest = raw[Symbol.asyncIterator]() as AsyncIterableIterator<Buffer>;
  const first = await rest.next();
  if (first.done) return;
  const whole = (async function* () {
    yield first.value;
    yield* rest;
  })();
  const decoder = decoderFor(encoding.trim().toLowerCase(), first.value);
  // Errors reach the reader through the decoder.
  yield* decoder ? pipeline(Readable.from(whole, { objectMode: false }), decoder, () => undefined) : whole;
}

const sizeName = (bytes: number): string => (bytes < 2 ** 20 ? `${bytes / 2 ** 10} KB` : `${bytes / 2 ** 20} MB`);

async function* limited(body: AsyncIterable<Buffer>, maxBytes: number, explain: Explain): AsyncGenerator<Buffer> {
  let size = 0;
  try {
    for await (const chunk of body) {
      size += chunk.length;
      if (size > maxBytes) throw new FetchFailure(`The answer is larger than ${sizeName(maxBytes)}.`);
      yield chunk;
    }
  } catch (error) {
    throw explain(error);
  }
}

type Explain = (error: unknown) => FetchFailure;
type Answer = Omit<Fetched, 'body'> & { body: Readable };

async function follow(agent: Dispatcher, address: string, options: FetchOptions): Promise<Answer> {
  const first = parseTarget(address);
  const movedTo: string[] = [];
  for (let url = first, hops = 0; hops <= MAX_REDIRECTS; hops++) {
    if (!options.allowPrivate) refusePrivateLiteral(url);
    const path = url.pathname + url.search;
    const sent = headersFor(url, first, options.headers);
    const answer = await agent.request({ origin: url.origin, path, method: 'GET', headers: sent });
    const { statusCode: status, body } = answer;
    // A body that nobody reads ends with an error.
    body.on('error', () => undefined);
    const headers = Object.fromEntries(Object.entries(answer.headers).map(([name, all]) => [name, [all].flat()[0]]));
    if (!REDIRECTS.includes(status)) return { status, headers, url: url.origin + path, movedTo, body };
    body.destroy();
    if (!headers.location) throw new FetchFailure('The address redirects without saying where to.');
    url = parseTarget(Buffer.from(headers.location, 'latin1').toString(), url);
    if (PERMANENT.includes(status) && movedTo.length === hops) movedTo.push(url.href);
  }
  throw new FetchFailure(`The address redirects more than ${MAX_REDIRECTS} times, or in a loop.`);
}

/**
 * An HTTP GET of an address that a user chose. The connection lasts until `read` ends.
 * The request and the body's reading fail only with a `FetchFailure`; errors of `read` itself pass through.
 */
export async function guardedFetch<T>(
  url: string,
  options: FetchOptions,
  read: (answer: Fetched) => Promise<T> | T,
): Promise<T> {
  const { allowPrivate, timeoutMs, maxBytes, resolve = (name) => lookup(name, { all: true }) } = options;
  const { Agent } = await import('undici');
  const timeout = AbortSignal.timeout(timeoutMs);
  const signal = AbortSignal.any([timeout, ...(options.signal ? [options.signal] : [])]);
  const agent = new Agent({ allowH2: false, connect: { lookup: guardedLookup(resolve, allowPrivate), signal } });
  const close = (): void => void agent.destroy().catch(() => undefined);
  signal.addEventListener('abort', close);
  const explain: Explain = (error) => {
    if (timeout.aborted) return new FetchFailure(`The answer took more than ${timeoutMs / 1000} s.`);
    return signal.aborted ? new FetchFailure('The request was cancelled.') : explainFetch(error);
  };
  try {
    if (signal.aborted) throw explain(signal.reason);
    const answer = await follow(agent, url, options).catch((error: unknown) => Promise.reject(explain(error)));
    const body = limited(decoded(answer.body, answer.headers['content-encoding'] ?? ''), maxBytes, explain);
    return await read({ ...answer, body });
  } finally {
    signal.removeEventListener('abort', close);
    close();
  }
}
