import { decodeEntities } from '../markup.ts';
import { cleanText, cutText } from '../text.ts';

const hidden = /<(script|style)(?:\s[^<>]*)?(?<!\/)>[^]*?(?:<\/\1\s*>|$)|<!--[^]*?(?:-->|$)/;
// Stricter than a browser, because much prose is plain text: <ann@example.org> and <https://example.org> must stay.
const tag = /<\/?[a-z][a-z\d]*(?:[:-][a-z]+)?(?:\s(?:[^<>"]*(?:"[^"<]*"[^<>"]*){0,32}|[^<>]*))?\/?>/;
const cutOffTag = /<[a-z]+\s+[\w-]+=[^<>]*$/;
const markup = new RegExp([hidden, tag, cutOffTag].map(({ source }) => source).join('|'), 'iy');

const paragraphTag = /<\/?(?:p|div|h[1-6r]|[uod]l|table|blockquote|pre)[\s/>]/iy;
const lineTag = /<(?:\/?br|li|tr|d[td])[\s/>]/iy;
const cellTag = /<t[dh][\s/>]/iy;
/** Any run of white space but a lone paragraph break; `\s` would be several times slower. */
const untidyRun = /[\0- ]{2}(?<!\n\n(?![\0- ]))[\0- ]*/g;

/** The words of HTML or of plain prose, with line breaks and paragraphs kept. */
export function plainText(html: string, maxLength: number): string {
  const text = cleanText(decodeEntities(withoutTags(html)));
  return cutText(
    text
      .replace(/[\t\r\xa0]/g, ' ')
      .replace(untidyRun, tidySpace)
      .trim(),
    maxLength,
  );
}

/** A loop rather than `replace`, whose callback for each tag was most of the cost of reading a feed. */
function withoutTags(html: string): string {
  let text = '';
  let gap = '';
  let from = 0;

  function add(words: string): void {
    const next = gap ? words.trimStart() : words;
    if (!next) return;
    text += gap + next;
    gap = '';
  }

  for (let at = html.indexOf('<'); at >= 0; at = html.indexOf('<', Math.max(from, at + 1))) {
    if (!matchesAt(markup, html, at)) continue;
    const words = html.slice(from, at);
    from = markup.lastIndex;
    const next = gapAt(html, at);
    add(next ? words.trimEnd() : words);
    if (next === ' ') gap ||= next;
    else if (next) gap = gap.endsWith('\n') ? '\n\n' : next;
  }
  add(html.slice(from));
  return text;
}

function gapAt(html: string, at: number): string {
  if (matchesAt(paragraphTag, html, at)) return '\n\n';
  if (matchesAt(lineTag, html, at)) return '\n';
  return matchesAt(cellTag, html, at) ? ' ' : '';
}

function matchesAt(pattern: RegExp, text: string, at: number): boolean {
  pattern.lastIndex = at;
  return pattern.test(text);
}

function tidySpace(space: string): string {
  const first = space.indexOf('\n');
  if (first < 0) return ' ';
  return space.includes('\n', first + 1) ? '\n\n' : '\n';
}
