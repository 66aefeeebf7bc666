import compression from 'compression';
import type { Response } from 'express';
import { pipeline } from 'node:stream/promises';
import { codeOf } from '../errors.ts';

export const JSON_TYPE = 'application/json; charset=utf-8';
export const XML_TYPE = 'application/xml; charset=utf-8';

/** Most replies are smaller, and skip the cost of setting up compression. */
const COMPRESS_FROM = 1024;
const compressor = compression({ level: 1, threshold: COMPRESS_FROM });
const compress = (res: Response): void => void compressor(res.req, res, () => undefined);

export function send(res: Response, type: string, body: string): void {
  res.setHeader('Content-Type', type);
  const isLarge = body.length >= COMPRESS_FROM;
  // Short text goes out in one piece with the headers; long text is encoded only once.
  const content = isLarge ? Buffer.from(body) : body;
  res.setHeader('Content-Length', Buffer.byteLength(content));
  if (isLarge) compress(res);
  res.end(content);
}

export const sendJson = (res: Response, value: unknown): void => send(res, JSON_TYPE, JSON.stringify(value));

/** Sends a reply as it is made, no faster than the client takes it. */
export async function sendStream(res: Response, type: string, parts: AsyncIterable<string>): Promise<void> {
  res.setHeader('Content-Type', type);
  compress(res);
  try {
    await pipeline(parts, res);
  } catch (error) {
    if (!['ERR_STREAM_PREMATURE_CLOSE', 'ERR_STREAM_UNABLE_TO_PIPE'].includes(codeOf(error))) throw error;
  }
}
