import { cleanLine } from '../../formats/text.ts';

/** An app, and the habits that the server has to make up for. */
export interface App {
  name: string;
  /** A play that lacks its position or its total wipes the app's progress. */
  needsWholePlays?: boolean;
  /** Finds the newest play per media URL, then applies each of them by guid, in any order. */
  ranksPlaysByUrl?: boolean;
  /** Ignores a play that is older than anything queued for its episode, even a download. */
  ranksPlaysBelowQueue?: boolean;
  /** Makes an episode unavailable on a delete. */
  hidesDeleted?: boolean;
  /** Filters by its own device, which its uploads never name. */
  filtersByOwnDevice?: boolean;
  /** Answers a feed that its user declined by uploading a removal. */
  declinesByRemoving?: boolean;
  /** Applies a change that it reads and then uploads the opposite, queued earlier: it has to be sent that one too. */
  appliesThenReverses?: 'any' | 'removals';
  /** Reads and writes the lists of other devices while it links them. */
  visitsOtherDevices?: boolean;
  /** On the gpodder API, reads a time without a zone as local, and understands a `Z`. */
  needsZone?: boolean;
  /** Reads every time as local, so east of UTC it prefers its own stale play to a newer one. */
  misreadsTimes?: boolean;
  /** Takes an old cursor for a sign of more pages, and discards the first page if the next request fails. */
  pagesUntilNow?: boolean;
}

const KNOWN_APPS: [userAgent: RegExp, App][] = [
  [
    /^AntennaPod/i,
    {
      name: 'AntennaPod',
      needsWholePlays: true,
      ranksPlaysByUrl: true,
      ranksPlaysBelowQueue: true,
      appliesThenReverses: 'removals',
    },
  ],
  [
    /^Kasts/i,
    {
      name: 'Kasts',
      needsWholePlays: true,
      appliesThenReverses: 'any',
      visitsOtherDevices: true,
      misreadsTimes: true,
      pagesUntilNow: true,
    },
  ],
  [
    /^Music Assistant/i,
    { name: 'Music Assistant', needsWholePlays: true, hidesDeleted: true, filtersByOwnDevice: true },
  ],
  // Its name follows that of mygpoclient, which other programs use too.
  [/(^| )gPodder\//i, { name: 'gPodder', declinesByRemoving: true }],
  // It sends only the name of its HTTP library.
  [/^tauri-plugin-http\//, { name: 'Cardo', needsZone: true }],
];

export function identifyApp(userAgent: string): App {
  const known = KNOWN_APPS.find(([pattern]) => pattern.test(userAgent));
  return known?.[1] ?? { name: cleanLine(/^[^/(]*/.exec(userAgent)![0], 40) || 'Unknown app' };
}

/** Whether the app is looking after a device that is another known app's, rather than syncing as that device. */
export function isVisiting(app: App, deviceApp: string | null): boolean {
  return !!app.visitsOtherDevices && deviceApp !== app.name && KNOWN_APPS.some(([, { name }]) => name === deviceApp);
}
