import { escapeUTF8 } from 'entities';
import type { IOptions } from 'sanitize-html';

interface Setting {
  /** What relative links are resolved against. */
  page?: string;
  /** What a time in the text links to. */
  media?: string;
  length: number | null;
}

const REL = 'noreferrer nofollow';
const TAGS =
  'p div br hr a b strong i em u s sub sup code pre blockquote ul ol li dl dt dd h3 table thead tbody tr th td';

/** A `<` that opens no tag, as in `<ann@example.org>`. */
const STRAY = /<(?![/!]|[a-z][a-z\d]*(?:[:-][a-z]+)?[\s/>])/gi;
const LINK_OR_TAG = /(<a [^]*?<\/a>|<[^>]*>)/;
const URL_OR_TIME =
  /(https?:\/\/(?:(?!&[lg]t;|&quot;)[^\s"])*[\p{L}\p{N}/=_-])|(?<![\w:.])(?:(\d{1,2}):)?(\d{1,3}):([0-5]\d)(?!\w|:\d|\s?[ap]\.?m\b)/giu;

function optionsFor({ page }: Setting): IOptions {
  return {
    allowedTags: TAGS.split(' '),
    allowedAttributes: { a: ['href', 'rel', 'target'], table: ['tabindex'] },
    allowedSchemes: ['http', 'https', 'mailto'],
    transformTags: {
      ...Object.fromEntries(['h1', 'h2', 'h4', 'h5', 'h6'].map((heading) => [heading, 'h3'])),
      // A wide one scrolls, which a keyboard must be able to do.
      table: () => ({ tagName: 'table', attribs: { tabindex: '0' } }),
      a(_tag, { href = '' }) {
        const url = href.startsWith('#') ? null : URL.parse(href, page);
        const isLink = href && url && /^(https?|mailto):$/.test(url.protocol);
        // A link opens apart, so that the player goes on.
        return { tagName: 'a', attribs: { href: isLink ? url.href : '', rel: REL, target: '_blank' } };
      },
    },
    // A link without text held only a picture. One that leads nowhere leaves its text; renaming it to a tag that is
    // not allowed would make sanitize-html close the next element under that name.
    exclusiveFilter: ({ tag, text, attribs }) => tag === 'a' && (!text.trim() || (!attribs.href && 'excludeTag')),
  };
}

export const timeLink = (media: string, seconds: number): string => `${media.split('#')[0]}#t=${seconds}`;

/** `text` is escaped already. */
function withLinks(text: string, { media, length }: Setting): string {
  return text.replace(URL_OR_TIME, (whole, url?: string, hours = '0', minutes = '0', seconds = '0') => {
    if (url) return `<a href="${url}" rel="${REL}" target="_blank">${url}</a>`;
    const time = Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds);
    if (!media || time > (length ?? Infinity)) return whole;
    return `<a href="${escapeUTF8(timeLink(media, time))}" rel="noreferrer" data-seek="${time}">${whole}</a>`;
  });
}

/** A feed's HTML, safe to put on a page: it loads nothing, and its addresses and times are links. */
export async function showNotes(html: string, setting: Setting): Promise<string> {
  const { default: sanitize } = await import('sanitize-html');
  const safe = sanitize(html.replace(STRAY, '&lt;'), optionsFor(setting)).trim();
  const linked = safe
    .split(LINK_OR_TAG)
    .map((part, index) => (index % 2 === 1 ? part : withLinks(part, setting)))
    .join('');
  return /<(p|div|br|li)\b/.test(linked) ? linked : linked.replaceAll('\n', '<br>');
}
