import type { Request } from 'express';
import { invalid } from '../errors.ts';
import { bodyOf, bodyReader } from '../http/input.ts';

export interface Form {
  /** A field's text, which is empty if it is absent. */
  text(name: string): string;
  file(name: string): Promise<Uint8Array | undefined>;
  /** The file of a streamed form, as it arrives. */
  stream?: AsyncIterable<Uint8Array>;
}

export type FormReader = (req: Request) => Promise<Form>;

export const cutOff = (): Error => invalid('The upload is cut off. Send it again.');

function formOf(fields: { get(name: string): File | string | null }): Form {
  return {
    text(name) {
      const value = fields.get(name);
      // PostgreSQL refuses a NUL, even in a comparison.
      return typeof value === 'string' ? value.replaceAll('\0', '') : '';
    },
    async file(name) {
      const value = fields.get(name);
      if (value === null || typeof value === 'string' || (!value.name && value.size === 0)) return undefined;
      return new Uint8Array(await value.arrayBuffer());
    },
  };
}

export const emptyForm: Form = formOf(new URLSearchParams());

const smallBodyOf = bodyReader(128 * 1024, '128 KB');

export const readForm: FormReader = async (req) => formOf(new URLSearchParams((await smallBodyOf(req)).toString()));

export async function multipartForm(req: Request, bytes: Buffer): Promise<Form> {
  const body = new Response(bytes, { headers: { 'content-type': req.headers['content-type']! } });
  return formOf(await body.formData().catch(() => Promise.reject(cutOff())));
}

export const readUpload: FormReader = async (req) =>
  req.is('multipart/form-data') ? multipartForm(req, await bodyOf(req)) : readForm(req);
