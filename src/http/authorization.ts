import { isUtf8 } from 'node:buffer';

export type Credentials = { scheme: 'basic'; name: string; password: string } | { scheme: 'bearer'; password: string };

/** Reads an Authorization header. Another scheme, which may be a proxy's own, counts as none. */
export function parseAuthorization(header: string | undefined): Credentials | undefined {
  const [scheme = '', value = ''] = header?.split(/ +/, 2) ?? [];
  if (scheme.toLowerCase() === 'bearer') return { scheme: 'bearer', password: value };
  if (scheme.toLowerCase() !== 'basic') return undefined;
  const bytes = Buffer.from(value, 'base64');
  const pair = bytes.toString(isUtf8(bytes) ? 'utf8' : 'latin1');
  // A password may hold colons; a name cannot.
  const colon = pair.includes(':') ? pair.indexOf(':') : pair.length;
  return { scheme: 'basic', name: pair.slice(0, colon), password: pair.slice(colon + 1) };
}
