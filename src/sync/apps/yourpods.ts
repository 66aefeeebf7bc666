import { formatTime } from '../../formats/time.ts';
import type { App } from './app.ts';

export const yourPods: App = {
  name: 'YourPods',
  userAgent: /^YourPods\//,
  appliesPlays: true,
  // EpisodeActionSyncService keeps one action an episode, and one without a position replaces it whatever its time.
  canTake: ({ position }) => position !== undefined,
  // ISO8601DateFormatter needs a zone, and EpisodeAction takes a time that it cannot read for now.
  writeTime: (at) => `${formatTime(at)}Z`,
  // canonicalActionKey looks a guid up in every feed, and then the media URL.
  matchesGuidAnywhere: true,
};
