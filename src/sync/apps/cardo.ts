import { formatTime } from '../../formats/time.ts';
import type { App } from './app.ts';

export const cardo: App = {
  name: 'Cardo',
  // It sends only the name of its HTTP library.
  userAgent: /^tauri-plugin-http\//,
  appliesPlays: true,
  matchesByUrl: true,
  // EpisodeState.ts has a row for each media URL.
  keepsUnmatchedPlays: true,
  // Sync.tsx uploads every state that is dated after its last sync, which west of UTC includes what it downloaded.
  echoesPlaysAhead: true,
  // Gpodder.ts reads a time without a zone as local. Nextcloud.ts appends a zone of its own.
  writeTime: (at, api) => formatTime(at) + (api === 'gpodder' ? 'Z' : ''),
  comparedAs: (url) => url,
};
