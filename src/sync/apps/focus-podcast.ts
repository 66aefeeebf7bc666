import { antennaPod } from './antennapod.ts';
import type { App } from './app.ts';

/** A fork of an older AntennaPod, with the same class names. */
export const focusPodcast: App = {
  name: 'FocusPodcast',
  userAgent: /^FocusPodcast_/,
  appliesPlays: true,
  // EpisodeAction reads any other play as -1/-1/-1, which SyncService then stores.
  needsWholePlays: true,
  // EpisodeActionFilter.
  comparesWithQueue: true,
  // That filter lets a `new` through whatever its time, and SyncService then resets the position.
  canTake: ({ kind }) => kind !== 'new',
  // SyncService skips an unknown episode.
  dropsUnfetched: 'episodes',
  // A guid is looked up in every feed.
  matchesGuidAnywhere: true,
  // URLChecker.urlEquals is unchanged.
  comparedAs: antennaPod.comparedAs,
  // DownloadService adopts a permanent redirect, and queues nothing.
  followsMoves: true,
  // A first sync uploads the feeds that it had before it applied the reply.
  appliesThenReverses: 'removals',
  // Subscribing and unsubscribing leave a feed in both queues. A refusal would repeat at every sync, before any play.
  losesRefusedChanges: true,
};
