import type { Request } from 'express';
import type { Bytes } from '../formats/json-stream.ts';
import { bodyReader } from '../http/input.ts';

export interface Form {
  /** A field's text, which is empty if it is absent. */
  text(name: string): string;
  /** The form's one file: whole, or as it arrives. */
  file?: Bytes;
}

export type FormReader = (req: Request) => Promise<Form>;

export function formOf(fields: { get(name: string): string | null | undefined }): Form {
  // PostgreSQL refuses a NUL, even in a comparison.
  return { text: (name) => fields.get(name)?.replaceAll('\0', '') ?? '' };
}

export const emptyForm: Form = formOf(new URLSearchParams());

const smallBodyOf = bodyReader(128 * 1024, '128 KB');

export const readForm: FormReader = async (req) => formOf(new URLSearchParams((await smallBodyOf(req)).toString()));
