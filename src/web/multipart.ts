import type { Request } from 'express';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { invalid, overLimit } from '../errors.ts';
import { bodyOf } from '../http/input.ts';
import { fileLimits } from '../transfer/file/limits.ts';
import { type Form, formOf, type FormReader, readForm } from './forms.ts';

const LIMITS = { fields: 50, fieldSize: 16 * 1024, files: 1, parts: 100 };

const cutOff = (): Error => invalid('The upload is cut off. Send it again.');
const tooLarge = (): Error => overLimit('An upload holds at most 1 GB. An admin can run "earmark import file".', 413);

interface Parts {
  /** Grows as the form is read. */
  fields: Map<string, string>;
  /** Ends once the whole form has been read. */
  file?: AsyncIterable<Buffer>;
}

/** Resolves at the start of the form's file, or at the form's end if it has none. */
async function readParts(req: Request, body: Readable): Promise<Parts> {
  const { default: busboy } = await import('busboy');
  let parser: ReturnType<typeof busboy>;
  try {
    parser = busboy({ headers: req.headers, limits: LIMITS });
  } catch {
    throw invalid('The form’s Content-Type names no boundary.');
  }
  const fields = new Map<string, string>();
  const [start, end] = [Promise.withResolvers<Parts>(), Promise.withResolvers<void>()];
  end.promise.then(() => start.resolve({ fields }), start.reject);

  async function* chunksOf(file: Readable): AsyncGenerator<Buffer> {
    try {
      yield* file;
    } catch {
      // The form has failed too, and knows why.
    }
    await end.promise;
  }
  parser.on('field', (name, value) => fields.has(name) || fields.set(name, value));
  parser.on('file', (_name, file) => start.resolve({ fields, file: chunksOf(file.on('error', () => undefined)) }));
  parser.on('error', () => end.reject(cutOff())).on('close', end.resolve);

  const fail = (reason: Error): void => {
    end.reject(reason);
    body.unpipe(parser);
    parser.destroy(reason);
  };
  let size = 0;
  body.pipe(parser);
  body.on('data', (chunk: Buffer) => (size += chunk.length) > fileLimits.bytes && fail(tooLarge()));
  body.on('close', () => body.readableEnded || fail(cutOff()));
  if (body.destroyed) fail(cutOff());
  // A browser shows the reply only once it has sent everything.
  req.res!.once('finish', () => body.unpipe(parser).resume());
  return start.promise;
}

/** A form with a small file, and its fields in any order. */
export const readUpload: FormReader = async (req) => {
  if (!req.is('multipart/form-data')) return readForm(req);
  const { fields, file } = await readParts(req, Readable.from([await bodyOf(req)]));
  return { ...formOf(fields), file: file && (await buffer(file)) };
};

async function* refused(reason: Error): AsyncGenerator<Uint8Array> {
  yield await Promise.reject<Uint8Array>(reason);
}

/** A form that ends with a file of any size. The fields before it, with the token, are read before any of the file. */
export const readStreamedUpload: FormReader = async (req): Promise<Form> => {
  if (!req.is('multipart/form-data')) return readForm(req);
  const { fields, file } = await readParts(req, req);
  return {
    ...formOf(fields),
    file: Number(req.headers['content-length']) > fileLimits.bytes ? refused(tooLarge()) : file,
  };
};
