import { lookup } from 'node:dns/promises';
import { pipeline, Readable, type Transform } from 'node:stream';
import { createBrotliDecompress, createGunzip, createInflate, createInflateRaw } from 'node:zlib';
import type { buildConnector, Dispatcher } from 'undici';
import type { Config } from '../config.ts';
import { limits } from '../limits.ts';
import { version } from '../runtime/version.ts';
import { guardedLookup, refusePrivateLiteral, refusePrivateName, type Resolver } from './address-guard.ts';
import { cookieStore } from './cookies.ts';
import { basicOf, isMeantFor, type Login, loginIn } from './credentials.ts';
import { explainFetch, FetchFailure } from './fetch-failure.ts';

export interface FetchOptions {
  /** Lets the request reach loopback and private addresses. */
  allowPrivate: boolean;
  /** The URL of an HTTP proxy that every request goes through. */
  proxy?: string;
  /** For the whole exchange: redirects and body included. */
  timeoutMs: number;
  /** After decompression. */
  maxBytes: number;
  /** `authorization` and `cookie` go to the first URL's origin only. */
  headers?: Record<string, string>;
  login?: Login;
  /** Comes before each request, those that redirects lead to as well, and may refuse it with a `FetchFailure`. */
  beforeRequest?: (url: URL) => Promise<void>;
  signal?: AbortSignal;
  resolve?: Resolver;
}

export type Route = Pick<FetchOptions, 'allowPrivate' | 'proxy'>;

/** How the settings let a user's request leave this server. */
export const routeOf = (config: Config): Route => ({
  allowPrivate: config.feedsAllowPrivate,
  proxy: config.feedsProxy,
});

export interface Fetched {
  /** Any status but a redirect's. */
  status: number;
  /** By lower-case name; of a repeated header, the first. */
  headers: Record<string, string | undefined>;
  /** Where the answer came from, without credentials. */
  url: string;
  /** The addresses that permanent redirects led through, up to the first temporary one. */
  movedTo: string[];
  /** Whether a temporary redirect led here. */
  isDetour: boolean;
  /** Decompressed. */
  body: AsyncIterable<Buffer>;
}

const MAX_REDIRECTS = 10;
const REDIRECTS = [301, 302, 303, 307, 308];
const PERMANENT = [301, 308];

/** Credentials in `from` carry over where they are meant for the target too. */
export function parseTarget(text: string, from?: URL): URL {
  const url = URL.parse(text, from?.href);
  if (!url || !/^https?:$/.test(url.protocol) || (from && url.href.length > limits.urlLength)) {
    throw new FetchFailure(`The address ${from ? 'redirects to something that ' : ''}is not an http or https URL.`);
  }
  const login = from && loginIn(from.href);
  if (login && isMeantFor(login, url) && !url.username && !url.password) {
    [url.username, url.password] = [from.username, from.password];
  }
  return url;
}

function headersFor(url: URL, first: URL, options: FetchOptions, cookies?: string): Record<string, string> {
  const { headers: given = {}, login } = options;
  const headers = new Headers({ 'user-agent': `Earmark/${version}`, 'accept-encoding': 'gzip, deflate, br' });
  const sent = login && isMeantFor(login, url) ? login : loginIn(url.href);
  if (sent) headers.set('authorization', basicOf(sent));
  for (const [name, value] of Object.entries(given)) {
    if (url.origin === first.origin || !/^(authorization|cookie)$/i.test(name)) headers.set(name, value);
  }
  if (cookies) headers.append('cookie', cookies);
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

const systemResolver: Resolver = (name) => lookup(name, { all: true });

async function follow(agent: Dispatcher, address: string, options: FetchOptions): Promise<Answer> {
  const first = parseTarget(address);
  const cookies = cookieStore();
  const trail: { href: string; isPermanent: boolean }[] = [];
  for (let url = first, hops = 0; hops <= MAX_REDIRECTS; hops++) {
    if (!options.allowPrivate) {
      refusePrivateLiteral(url);
      if (options.proxy) await refusePrivateName(url, options.resolve ?? systemResolver);
    }
    await options.beforeRequest?.(url);
    const path = url.pathname + url.search;
    const sent = headersFor(url, first, options, await cookies.headerFor(url));
    const answer = await agent.request({ origin: url.origin, path, method: 'GET', headers: sent });
    const { statusCode: status, body } = answer;
    // A body that nobody reads ends with an error.
    body.on('error', () => undefined);
    const headers = Object.fromEntries(Object.entries(answer.headers).map(([name, all]) => [name, [all].flat()[0]]));
    if (!REDIRECTS.includes(status)) {
      const detour = trail.findIndex(({ isPermanent }) => !isPermanent);
      const movedTo = trail.slice(0, detour < 0 ? undefined : detour).map(({ href }) => href);
      return { status, headers, url: url.origin + path, movedTo, isDetour: detour >= 0, body };
    }
    body.destroy();
    if (!headers.location) throw new FetchFailure('The address redirects without saying where to.');
    await cookies.keep(url, answer.headers['set-cookie']);
    url = parseTarget(Buffer.from(headers.location, 'latin1').toString(), url);
    // A round trip to pick up a cookie is no move.
    const seenAt = [first, ...trail].findIndex(({ href }) => href === url.href);
    if (seenAt >= 0) trail.length = seenAt;
    else trail.push({ href: url.href, isPermanent: PERMANENT.includes(status) });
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
  const { allowPrivate, timeoutMs, maxBytes, proxy, resolve = systemResolver } = options;
  const { Agent, ProxyAgent } = await import('undici');
  const timeout = AbortSignal.timeout(timeoutMs);
  const signal = AbortSignal.any([timeout, ...(options.signal ? [options.signal] : [])]);
  // The types of undici ask for a port or a path here, which it fills in itself.
  const socket = { signal } as buildConnector.BuildOptions;
  const agent = proxy
    ? new ProxyAgent({ uri: proxy, allowH2: false, proxyTls: socket, requestTls: socket })
    : new Agent({ allowH2: false, connect: { lookup: guardedLookup(resolve, allowPrivate), signal } });
  const close = (): void => void agent.destroy().catch(() => undefined);
  signal.addEventListener('abort', close);
  const explain: Explain = (error) => {
    if (timeout.aborted) return new FetchFailure(`The answer took more than ${timeoutMs / 1000} s.`);
    return signal.aborted ? new FetchFailure('The request was cancelled.') : explainFetch(error, !!proxy);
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
