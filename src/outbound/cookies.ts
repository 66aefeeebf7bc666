import type { CookieJar } from 'tough-cookie';

export interface Cookies {
  keep(url: URL, lines: string | string[] | undefined): Promise<void>;
  headerFor(url: URL): Promise<string | undefined>;
}

const MAX_AT_ONCE = 20;

/** The cookies of one chain of redirects. Some hosts redirect until theirs comes back. */
export function cookieStore(): Cookies {
  let jar: CookieJar | undefined;
  return {
    async keep({ origin, pathname }, lines = []) {
      for (const line of [lines].flat().slice(0, MAX_AT_ONCE)) {
        jar ??= new (await import('tough-cookie')).CookieJar(undefined, { looseMode: true });
        await jar.setCookie(line, origin + pathname, { ignoreError: true });
      }
    },
    headerFor: async ({ origin, pathname }) => jar?.getCookieString(origin + pathname),
  };
}
