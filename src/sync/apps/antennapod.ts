import { unescape } from 'node:querystring';
import type { App } from './app.ts';

/** What UrlChecker.urlEquals looks at: not the scheme, port or credentials, nor a path's case or empty segments. */
function comparedForm(text: string): string {
  const url = URL.parse(text);
  if (!url) return text;
  const segments = url.pathname.split('/').filter(Boolean);
  return JSON.stringify([url.hostname, segments.map((part) => unescape(part).toLowerCase()), unescape(url.search)]);
}

const withLowerCaseScheme = (url: string): string => url.replace(/^\w+/, (scheme) => scheme.toLowerCase());

const heldForm = (url: string): string => withLowerCaseScheme(url).replaceAll('%3A', ':');

const overHttps = (url: string): string => url.replace(/^http:(\/\/[^/?#]*?)(?::80)?(?=[/?#]|$)/i, 'https:$1');

/** A removal has to match byte for byte. A first sync is spared the guess of HTTPS, which may be a feed that it has yet to upload. */
function writeRemovals(urls: string[], { kept, isFirst }: { kept: string[]; isFirst: boolean }): string[] {
  const staying = new Set(kept.map(overHttps).map(heldForm));
  const guesses = isFirst ? [] : urls.map(overHttps).filter((url) => !staying.has(heldForm(url)));
  return [...new Set([...urls, ...urls.map(withLowerCaseScheme), ...guesses])];
}

export const antennaPod: App = {
  name: 'AntennaPod',
  userAgent: /^AntennaPod/i,
  appliesPlays: true,
  // EpisodeAction reads any other play as -1/-1/-1, which SyncService then stores.
  needsWholePlays: true,
  // EpisodeActionFilter.
  comparesWithQueue: true,
  // SyncService stores its cursor after the upload.
  emptiesQueueEachSync: true,
  // SyncService does so on a first or forced sync, and nothing that it reads clears its played flag.
  repeatsFinishes: true,
  // SyncService skips an unknown episode, and feeds are refreshed twice a day.
  dropsUnfetched: 'episodes',
  // PodDBAdapter looks a guid up in every feed, and without one the media URL.
  matchesGuidAnywhere: true,
  // SyncService goes through the additions before the removals.
  comparedAs: comparedForm,
  // ResponseMapper.
  holdsAs: heldForm,
  // It skips an addition that does not begin with "http".
  writeAddition: withLowerCaseScheme,
  writeRemovals,
  // A refresh adopts a permanent redirect or a new-feed-url, and queues nothing.
  followsMoves: true,
  // It adopts even a temporary redirect to HTTPS.
  mayBecome: overHttps,
  // A first sync uploads the feeds that it had before it applied the reply.
  appliesThenReverses: 'removals',
  // After a failed upload, SynchronizationQueueStorage writes its queue in a form that it cannot read.
  losesRefusedChanges: true,
};
