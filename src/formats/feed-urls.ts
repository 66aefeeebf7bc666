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

/** The same for URLs that differ only in their scheme, a `www.`, or a closing slash. */
export const twinKey = (url: string): string => normalUrl(url).replace(/^https?:\/\/(www\.)?|\/$/g, '');
