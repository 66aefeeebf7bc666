import { randomBytes, timingSafeEqual } from 'node:crypto';

/** 192 random bits that are safe in a URL, a form and a cookie. */
export const randomToken = (): string => randomBytes(24).toString('base64url');

export function sameSecret(given: string, expected: string): boolean {
  const [a, b] = [Buffer.from(given), Buffer.from(expected)];
  return a.length === b.length && timingSafeEqual(a, b);
}
