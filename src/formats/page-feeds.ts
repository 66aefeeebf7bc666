import { createMarkupScanner } from './markup.ts';
import { cleanLine } from './text.ts';
import { feedUrlProblem } from './url.ts';

export interface LinkedFeed {
  url: string;
  title: string;
}

/** The feeds that a web page names with `<link rel="alternate">`, in order and once each. */
export function feedsOfPage(html: string, pageUrl: string): LinkedFeed[] {
  const feeds = new Map<string, LinkedFeed>();
  let base: string | undefined;
  const scanner = createMarkupScanner(
    {
      open(tag, { rel = '', type = '', href = '', title = '' }) {
        if (tag === 'base' && href) base ??= URL.parse(href, pageUrl)?.href;
        if (tag !== 'link' || !href.trim() || !/(^|\s)alternate(\s|$)/i.test(rel)) return;
        const url = URL.parse(href, base ?? pageUrl)?.href ?? '';
        if (!/^\s*application\/(rss|atom)\+xml/i.test(type) || feedUrlProblem(url) || feeds.has(url)) return;
        feeds.set(url, { url, title: cleanLine(title) });
      },
      close: () => undefined,
      text: () => undefined,
    },
    { lowerCase: true },
  );
  scanner.write(html);
  scanner.end();
  return [...feeds.values()];
}
