import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { invalid, Refusal } from '../../errors.ts';
import { readJsonParts } from '../../formats/json-stream.ts';
import { parseJson } from '../../formats/json.ts';
import { formatCount } from '../../formats/text.ts';
import { limits } from '../../limits.ts';
import { basicOf } from '../../outbound/credentials.ts';
import { FetchFailure } from '../../outbound/fetch-failure.ts';
import { type Fetched, guardedFetch, type Route } from '../../outbound/guarded-fetch.ts';
import type { ImportRun } from '../run.ts';
import { type Spool, withSpool } from '../spool.ts';

/** An account on another server. */
export interface RemoteAccount extends Route {
  url: string;
  name: string;
  password: string;
}

const TIMEOUT_MS = 300_000;
/** Servers that do not page send a whole history at once. */
const MAX_HISTORY_BYTES = 512 * 2 ** 20;
const PASSING_FAULTS = [429, 500, 502, 503, 504];
const RETRIES = 3;
const MAX_WAIT_SECONDS = 60;

const sourceFailed = (message: string): Refusal => new Refusal(502, 'source_failed', message);

export const notTheApi = (): Refusal =>
  sourceFailed('The other server does not answer as a sync server of that kind. Check its address and the kind.');

export const tooMuch = (limit: number, what: string): Refusal =>
  sourceFailed(`The account there has over ${formatCount(limit)} ${what}, which is more than an import takes.`);

function baseOf(address: string): URL {
  const text = address.trim();
  const url = URL.parse(text.includes('://') ? text : `https://${text}`);
  const isUsable = url && /^https?:$/.test(url.protocol) && text.length <= limits.urlLength;
  if (!isUsable) throw invalid("The other server's address is not an http or https URL.");
  if (url.username || url.password) throw invalid("Leave the name and password out of the other server's address.");
  // People paste the address of a page, or of the API.
  return new URL(url.origin + url.pathname.replace(/\/(index\.php|api\/2)(\/.*)?$|\/*$/, '/'));
}

function secondsToWait({ headers }: Fetched, attempt: number): number {
  const asked = /^\d+$/.exec(headers['retry-after'] ?? '');
  return Math.min(asked ? Number(asked[0]) : 2 ** attempt, MAX_WAIT_SECONDS);
}

/** Reads from the other server. The credentials live here only, and go to its origin alone. */
export class RemoteServer {
  readonly #run: ImportRun;
  readonly #base: URL;
  readonly #authorization: string;
  readonly #route: Route;

  constructor(run: ImportRun, { url, name, password, allowPrivate, proxy }: RemoteAccount) {
    this.#run = run;
    this.#base = baseOf(url);
    this.#authorization = basicOf({ name, password });
    this.#route = { allowPrivate, proxy };
  }

  async json(path: string): Promise<unknown> {
    const bytes = await this.#get(path, limits.bodyBytes, async (answer) => buffer(this.#bodyOf(answer)));
    try {
      return parseJson(bytes);
    } catch {
      throw notTheApi();
    }
  }

  /** For a route that not every server has: undefined where it gives no JSON. */
  async optionalJson(path: string): Promise<unknown> {
    const read = async ({ status, body }: Fetched): Promise<Buffer> => (status === 200 ? buffer(body) : Buffer.of());
    const bytes = await this.#get(path, limits.bodyBytes, read, 0);
    try {
      return parseJson(bytes);
    } catch {
      return undefined;
    }
  }

  /** Hands over the actions of one reply in batches, and returns its cursor; for a 404, undefined. */
  actions(path: string, take: (items: unknown[]) => Promise<void>): Promise<{ cursor: unknown } | undefined> {
    // The reply goes to disk first, so that the other server does not wait for our writes.
    return withSpool(this.#run.ctx.config.dataDir, async (spool: Spool<{ actions: unknown }>) => {
      const reply = await this.#get(path, MAX_HISTORY_BYTES, async (answer) => {
        if (answer.status === 404) return undefined;
        let [cursor, hasActions]: [unknown, boolean] = [undefined, false];
        for await (const parts of readJsonParts(this.#bodyOf(answer), "The other server's answer")) {
          for (const { key, value, index } of parts) {
            if (key === 'timestamp') cursor = value;
            else if (key === 'actions' && index !== undefined) await spool.add(key, value);
            else if (key === 'actions') hasActions = value === null || Array.isArray(value);
          }
        }
        if (!hasActions) throw notTheApi();
        return { cursor };
      });
      for await (const items of spool.batches('actions')) await take(items);
      return reply;
    });
  }

  #bodyOf({ status, url, body }: Fetched): AsyncIterable<Buffer> {
    if (status === 200) return body;
    const { origin } = new URL(url);
    if (origin !== this.#base.origin) {
      throw sourceFailed(`The address leads on to ${origin}, which was not sent the password. Give that address.`);
    }
    if (status === 401 || status === 403) throw sourceFailed('The other server refused the name or the password.');
    throw status === 404 ? notTheApi() : sourceFailed(`The other server answered with status ${status}. Try again.`);
  }

  async #get<T>(path: string, maxBytes: number, read: (answer: Fetched) => Promise<T>, retries = RETRIES): Promise<T> {
    const { signal } = this.#run.options;
    const headers = { authorization: this.#authorization, accept: 'application/json' };
    const options = { ...this.#route, timeoutMs: TIMEOUT_MS, maxBytes, headers, signal };
    try {
      for (let attempt = 0; ; attempt++) {
        const outcome = await guardedFetch(this.#base.href + path, options, async (answer) =>
          attempt < retries && PASSING_FAULTS.includes(answer.status)
            ? secondsToWait(answer, attempt)
            : { result: await read(answer) },
        );
        if (typeof outcome !== 'number') return outcome.result;
        await sleep(outcome * 1000, undefined, { signal });
      }
    } catch (error) {
      signal?.throwIfAborted();
      throw error instanceof FetchFailure ? sourceFailed(`The other server cannot be read. ${error.message}`) : error;
    }
  }
}

export function arrayOf(value: unknown): unknown[] {
  if (value !== null && !Array.isArray(value)) throw notTheApi();
  return (value ?? []) as unknown[];
}
