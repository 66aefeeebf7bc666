import type { App } from './app.ts';

export const podium: App = {
  name: 'Podium',
  userAgent: /^podium\//,
  // PartialSynchronizationWorker applies a play that is newer than the stored one.
  appliesPlays: true,
  // It takes a play without numbers for a finished one. A missing total does no harm.
  canTake: ({ kind, position }) => kind !== 'play' || position !== undefined,
  // getSyncByOriginAndAudioUrl. What that does not find is skipped.
  matchesByUrl: true,
  dropsUnfetched: 'episodes',
  // A feed's exact URL is its key.
  comparedAs: (url) => url,
};
