import { twinKey } from './identity-keys.ts';

export type Secret = 'credentials' | 'query' | 'token';

const isTokenLike = (segment: string): boolean => segment.length >= 12 && /\p{L}/u.test(segment) && /\d/.test(segment);

/** What in a feed's URL may be a password. It is read as written, since that is how others would see it. */
export function secretIn(url: string): Secret | undefined {
  const [, , authority = '', ...segments] = url.split('/');
  // A password with a slash in it ends the host early, and leaves a URL that cannot be read.
  if (authority.includes('@') || (url.includes('@') && !URL.canParse(url))) return 'credentials';
  if (url.includes('?')) return 'query';
  return segments.some(isTokenLike) ? 'token' : undefined;
}

/** One spelling of a URL, for comparing an app's with a redirect's. */
export const normalUrl = (url: string): string => URL.parse(url)?.href ?? url;

/** The same for twins, with or without a `www.`. */
export const siteKey = (url: string): string => twinKey(url.replace(/^(https?:\/\/)www\./i, '$1'));

/** The same for URLs that differ only in the values of their query, as when a personal key is renewed. */
export function shapeOf(url: string): string | undefined {
  const query = [...(URL.parse(url)?.searchParams ?? [])];
  if (query.length === 0 || query.some(([, value]) => !value)) return undefined;
  return `${twinKey(url.split('?')[0]!)}?${query
    .map(([name]) => name)
    .sort()
    .join('&')}`;
}

/** Whether going from one URL to another gives up credentials or part of a query, as from a paid feed to a free one. */
export function dropsAccess(from: string, to: string): boolean {
  const [old, next] = [URL.parse(from), URL.parse(to)];
  if (!old || !next) return true;
  const losesUser =
    !!(old.username || old.password) && (old.username !== next.username || old.password !== next.password);
  return losesUser || [...old.searchParams].some(([name, value]) => !next.searchParams.has(name, value));
}

/** Whether it gives up a part of the path that may be a personal key, or just the old host's id for the show. */
export const dropsToken = (from: string, to: string): boolean =>
  from
    .split('?')[0]!
    .split('/')
    .slice(3)
    .some((segment) => isTokenLike(segment) && !to.includes(segment));

/** A media URL without its host's tokens, where the rest names the file. */
export function fileOf(url: string): string | undefined {
  const path = /^[^?]*\.(mp[34]|m4[abv]|aac|og[ga]|opus|flac|wav|webm)(?=\?|$)/i.exec(url)?.[0];
  return path && path + (url.match(/[?&](id|ep|episode(_?id)?|file|guid)=[^&]*/gi)?.join('') ?? '');
}
