import type { App } from './app.ts';

export const gPodder: App = {
  name: 'gPodder',
  // Its name follows that of mygpoclient, which other programs use too.
  userAgent: /(^| )gPodder\//i,
  appliesPlays: true,
  // It knows no guids, and needs the feed's URL to be exact too.
  matchesByUrl: true,
  // An update adopts a feed's new location, and queues nothing.
  followsMoves: true,
  // Remote changes open a dialog, and what is declined there is uploaded in reverse.
  declinesByRemoving: true,
};
