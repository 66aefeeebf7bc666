import type { Request } from 'express';
import { invalid } from '../errors.ts';
import { param } from './input.ts';

/** The `:id` in a path, short enough to be exact as a number and to fit a column. */
export function idOf(req: Request): number {
  const text = param(req, 'id');
  if (!/^\d{1,15}$/.test(text)) throw invalid('The id in the path must be a whole number of at most 15 digits.');
  return Number(text);
}
