import type { Request } from 'express';
import { invalid, overLimit } from '../errors.ts';
import { cutOff, type FormReader, multipartForm, readForm } from './forms.ts';

// A multipart form whose last field is a file. The fields before it, with the token, are read before any of the file.

const MAX_HEAD_BYTES = 16 * 1024;
const MAX_BYTES = 2 ** 30;
const FILE_HEADERS = /^content-disposition:[^\r\n]*filename=[^]*?\r\n\r\n/im;

/** Leaving the loop must not close the connection, which still has to carry the reply. */
async function* chunksOf(req: Request): AsyncGenerator<Buffer> {
  try {
    yield* req.iterator({ destroyOnReturn: false });
  } catch {
    throw cutOff();
  }
}

async function* fileOf(req: Request, first: Buffer, delimiter: string): AsyncGenerator<Buffer> {
  const tooLarge = (): Error =>
    overLimit('An upload holds at most 1 GB. An admin can run "earmark import earmark".', 413);
  if (Number(req.headers['content-length']) > MAX_BYTES) throw tooLarge();
  let [pending, size] = [first, first.length];
  for await (const chunk of pending.includes(delimiter) ? [] : chunksOf(req)) {
    if ((size += chunk.length) > MAX_BYTES) throw tooLarge();
    pending = Buffer.concat([pending, chunk]);
    if (pending.includes(delimiter)) break;
    // The end is held back, since it may be the start of the delimiter.
    if (pending.length > delimiter.length) yield pending.subarray(0, -delimiter.length);
    pending = pending.subarray(-delimiter.length);
  }
  if (!pending.includes(delimiter)) throw cutOff();
  yield pending.subarray(0, pending.indexOf(delimiter));
}

export const readStreamedUpload: FormReader = async (req) => {
  const boundary = /boundary="?([^";]+)/i.exec(req.headers['content-type'] ?? '')?.[1];
  if (!req.is('multipart/form-data') || !boundary) return readForm(req);
  // A browser shows the reply only once it has sent everything.
  req.res!.once('finish', () => req.resume());
  const delimiter = `\r\n--${boundary}`;
  let head = Buffer.alloc(0);
  for await (const chunk of chunksOf(req)) {
    head = Buffer.concat([head, chunk]);
    const found = FILE_HEADERS.exec(head.toString('latin1', 0, MAX_HEAD_BYTES));
    if (found) {
      const start = found.index + found[0].length;
      const form = await multipartForm(
        req,
        Buffer.concat([head.subarray(0, start), Buffer.from(`${delimiter}--\r\n`)]),
      );
      return { ...form, stream: fileOf(req, head.subarray(start), delimiter) };
    }
    if (head.length > MAX_HEAD_BYTES) throw invalid('The fields before the file hold at most 16 KB.');
  }
  return multipartForm(req, head);
};
