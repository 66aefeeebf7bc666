import type { Library } from './app.ts';

/** A URL that is not escaped, up to the parameter that UrlBuilder may put after it. */
const BARE_URL =
  /(^|&)(podcast|episode|url)=(\w+:\/\/.*?)(?=&(?:episode|url)=\w+:\/\/|&(?:since=\d+|aggregated=true)$|$)/g;
/** What a query would read differently, and the escapes that QUrl::toString leaves in the URLs that it uploads. */
const LITERAL = /[&+]|%(?=2[3-6bcf]|3[abdf]|40)/gi;

export const libmygpoQt: Library = {
  // Config::userAgent puts it after the program's own name.
  userAgent: /(^| )libmygpo-qt /,
  dialect: {
    // PodcastPrivate::parse gives up at a null.
    missingLogo: '',
    repairQuery: (query) =>
      query.replace(
        BARE_URL,
        (_all, start: string, name: string, url: string) =>
          `${start}${name}=${url.replace(LITERAL, encodeURIComponent)}`,
      ),
  },
};
