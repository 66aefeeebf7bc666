import express, { type Request } from 'express';
import type { z } from 'zod';
import { invalid, overLimit } from '../errors.ts';
import { parseJson } from '../formats/json.ts';
import { cleanUrl, urlProblem } from '../formats/url.ts';
import { limits } from '../limits.ts';

/** Reads a request's body, whatever its Content-Type says: several apps mislabel theirs. */
export function bodyReader(limit: number, limitName: string): (req: Request) => Promise<Buffer> {
  const raw = express.raw({ type: () => true, limit });
  const tooLarge = (): Error => overLimit(`A body holds at most ${limitName}. Send it in smaller parts.`, 413);
  return (req) =>
    new Promise((resolve, reject) => {
      if (Number(req.headers['content-length']) > limit) return reject(tooLarge());
      // The parser would skip such a request, and an empty body clears a list.
      if (!req.socket.readable) return reject(invalid('The connection ended before the body was read.'));
      raw(req, req.res!, (error?: Error & { status?: number }) => {
        if (error) reject(error.status === 413 ? tooLarge() : invalid(`The body could not be read: ${error.message}.`));
        else resolve(Buffer.isBuffer(req.body) ? req.body : Buffer.alloc(0));
      });
    });
}

export const bodyOf = bodyReader(limits.bodyBytes, `${limits.bodyBytes / 2 ** 20} MB after decompression`);

/** Whether the body may take megabytes of memory. A compressed or chunked one does not say. */
export function mayBeLarge({ headers }: Request): boolean {
  return Number(headers['content-length']) > 2 ** 20 || !!headers['content-encoding'] || !!headers['transfer-encoding'];
}

/** Checks input against a schema. A refusal shows `expected`, the shape that would have passed. */
export function check<T>(schema: z.ZodType<T>, value: unknown, expected: string): T {
  const { data, error } = schema.safeParse(value);
  if (!error) return data;
  const field = error.issues[0]!.path.map(String).join('.').slice(0, 100);
  throw invalid(`Expected ${expected}${field && `, but "${field}" does not fit`}.`);
}

export async function jsonBodyOf<T>(req: Request, schema: z.ZodType<T>, expected: string): Promise<T> {
  return check(schema, parseJson(await bodyOf(req)), `a body such as ${expected}`);
}

export const param = (req: Request, name: string): string => String(req.params[name]);

/** A query parameter. An empty one counts as absent, and of a repeated one the last is taken. */
export function queryText(req: Request, name: string): string | undefined {
  // Express parses the query anew each time that it is asked for.
  const query = (req.res!.locals.query ??= req.query) as Request['query'];
  const value = query[name];
  const last: unknown = Array.isArray(value) ? value.at(-1) : value;
  return typeof last === 'string' && last !== '' ? last : undefined;
}

export function requiredQueryText(req: Request, name: string): string {
  const value = queryText(req, name);
  if (value === undefined) throw invalid(`Add the query parameter "${name}".`);
  return value;
}

export function queryUrl(req: Request, name: string): string {
  const raw = requiredQueryText(req, name);
  const url = cleanUrl(raw);
  if (!url) throw invalid(`The query parameter "${name}" ${urlProblem(raw)}.`);
  return url;
}

export function queryFlag(req: Request, name: string): boolean {
  const value = queryText(req, name)?.toLowerCase() ?? 'false';
  if (!['true', '1', 'false', '0'].includes(value)) throw invalid(`"${name}" must be true or false.`);
  return value === 'true' || value === '1';
}

/** The cursor that an app sends back. None means everything. */
export function sinceOf(req: Request): number {
  const text = queryText(req, 'since') ?? '0';
  if (!/^-?\d+(\.\d+)?$/.test(text)) throw invalid('"since" must be the timestamp of an earlier reply, or 0.');
  return Math.min(Math.max(Math.trunc(Number(text)), 0), Number.MAX_SAFE_INTEGER);
}
