import { limits } from '../../limits.ts';
import { decodeEntities } from '../markup.ts';
import { cleanLine, cleanText, cutText } from '../text.ts';
import { cleanUrl } from '../url.ts';
import { firstOf, type FeedElement } from './elements.ts';
import { plainText } from './plain-text.ts';

export const descriptionLength = 4_000;

/** A copy that stands alone, since V8 keeps a whole chunk alive for any string cut from it; blank is unknown. */
export const keep = (text: string): string | undefined => (text ? ` ${text}`.slice(1) : undefined);

export const line = (text = ''): string | undefined => keep(cleanLine(text));

/** Decodes a second time, since titles are often escaped twice or escaped inside CDATA. */
export function lineOf({ text, attributes }: FeedElement): string | undefined {
  return line(attributes.type === 'html' ? plainText(text, Infinity) : decodeEntities(text));
}

export const proseOf = ({ text }: FeedElement): string | undefined => keep(plainText(text, descriptionLength));

/** Left as written inside, because apps name episodes by it. */
export const identifier = (text = ''): string | undefined => keep(cutText(cleanText(text).trim(), limits.urlLength));

export const absoluteUrl = (text = ''): string | undefined => keep(cleanUrl(text));

/** An HTTP URL byte for byte, or a relative one resolved. */
export function urlIn(element: FeedElement, text = ''): string | undefined {
  const written = text.trim();
  if (!written || /^[a-z][a-z\d+.-]*:/i.test(written)) return absoluteUrl(written);
  if (/^www\./i.test(written)) return absoluteUrl(`http://${written}`);
  const resolved = URL.parse(written, element.base);
  if (!resolved) return undefined;
  // The feed's password must not spread to links that others may be shown.
  resolved.username = resolved.password = '';
  return absoluteUrl(resolved.href);
}

/** The web page of a feed or an episode: RSS writes it as text, Atom as an alternate link. */
export function pageOf(parent: FeedElement): string | undefined {
  return (
    firstOf(parent, ['link'], (link) => urlIn(link, link.text)) ??
    firstOf(parent, ['link'], (link) => {
      const { rel = 'alternate', type = 'text/html', href } = link.attributes;
      return rel === 'alternate' && type.includes('html') ? urlIn(link, href) : undefined;
    })
  );
}
