import type { Request } from 'express';
import { invalid } from '../errors.ts';
import { bodyOf, bodyReader } from '../http/input.ts';

export interface Form {
  /** A field's text, which is empty if it is absent. */
  text(name: string): string;
  file(name: string): Promise<Uint8Array | undefined>;
}

export type FormReader = (req: Request) => Promise<Form>;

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

export const readUpload: FormReader = async (req) => {
  if (!req.is('multipart/form-data')) return readForm(req);
  const body = new Response(await bodyOf(req), { headers: { 'content-type': req.headers['content-type']! } });
  return formOf(await body.formData().catch(() => Promise.reject(invalid('The upload is cut off. Send it again.'))));
};
