import { formatTime } from '../../formats/time.ts';
import type { App } from './app.ts';

export const hullcaster: App = {
  name: 'hullcaster',
  // It sends no User-Agent so far, and is known by its route for uploading actions.
  userAgent: /^hullcaster/i,
  // gpodder_sync_pos applies each episode's last play in a reply, whatever its time.
  appliesPlays: true,
  // It skips an unknown episode, and applies a reply before it has fetched the feeds that this adds.
  dropsUnfetched: 'episodes',
  // In types.rs, one time without a zone or one kind that it does not know fails the whole download.
  writeTime: (at) => `${formatTime(at)}Z`,
  canTake: ({ kind }) => kind !== 'flattr',
};
