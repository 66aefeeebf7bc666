import { hashOf } from './hash.ts';

// These keys are stored. A change to one needs a migration that works it out anew.

const KEY_LENGTH = 12;

/** As bytes, so that escapes which are not UTF-8 stay different. Some apps decode twice, and some servers encode twice. */
function withoutEscapes(url: string): string {
  const decode = (text: string): string =>
    text.replace(/%([\da-f]{2})/gi, (_escape, code: string) => String.fromCharCode(parseInt(code, 16)));
  return decode(decode(decode(Buffer.from(url).toString('latin1'))));
}

/** The same for URLs that differ only in http and https, the host's case, a default port, a closing slash or escapes. */
export function twinKey(url: string): string {
  const [, secure, user = '', host = '', path = '', rest = ''] =
    /^http(s?):\/\/([^/?#]*@)?([^/?#]*)([^?#]*)([^]*)/i.exec(withoutEscapes(url)) ?? [];
  const server = host.toLowerCase().replace(secure ? /:443$/ : /:80$/, '');
  return hashOf(user + server + path.replace(/\/$/, '') + rest);
}

/** Whether `url` is what an app that decodes escapes makes of `original`, and so may not work. */
export const isDecodedFrom = (url: string, original: string): boolean =>
  url.split('%').length < original.split('%').length && twinKey(url) === twinKey(original);

/** One host's URLs begin alike, so that an upload touches few pages of the index. */
export function mediaKey(url: string): string {
  return hashOf(url.slice(0, Math.max(url.indexOf('/', 8), 0))).slice(0, 3) + hashOf(url).slice(0, 8);
}

/** Of an episode as its feed lists it. */
export const listedKey = ({ key }: { key: string }): string => key.slice(0, KEY_LENGTH);

/** Of an episode that no feed is known to list. A guid is often the episode's first media URL. */
export const ownKey = ({ guid, url }: { guid?: string | null; url: string }): string =>
  hashOf(guid ?? url).slice(0, KEY_LENGTH);
