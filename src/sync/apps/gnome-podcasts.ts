import type { App } from './app.ts';

/** Source::from_url stores a feed as a URL parser writes it. */
const storedForm = (url: string): string => URL.parse(url)?.href ?? url;

export const gnomePodcasts: App = {
  name: 'GNOME Podcasts',
  userAgent: /^Gnome Podcasts/i,
  // download.rs writes each play's position in turn.
  appliesPlays: true,
  // Only a newer action in its queue, a download too, stops that.
  comparesWithQueue: true,
  // It gives a play to every episode with an equal guid, in any feed.
  matchesGuidAnywhere: true,
  // To that comparison, two missing guids are equal.
  needsGuid: true,
  comparedAs: storedForm,
  // remove_feed_by_uri looks up the exact string.
  writeRemovals: (urls) => [...new Set(urls.flatMap((url) => [url, storedForm(url)]))],
};
