import type { ActionKind } from '../../../db/tables/sync.ts';

export type SyncApi = 'gpodder' | 'nextcloud';

/** What the core makes up for. Each is named for a behaviour, and an app's file gives the evidence. */
export interface Traits {
  /** Applies the plays that it reads, so it is sent only each episode's winner, and not its own. */
  appliesPlays?: boolean;
  /** A play that lacks its position or its total wipes the app's progress. */
  needsWholePlays?: boolean;
  /** Weighs a play only against what it has queued under the same URLs, of whatever kind, and not what it stores. */
  comparesWithQueue?: boolean;
  /** Moves on to a new cursor only once it has uploaded all that it had queued. */
  emptiesQueueEachSync?: boolean;
  /** After a read from the beginning, uploads every episode that it has ever finished as finished now. */
  repeatsFinishes?: boolean;
  /** Drops the play of an episode that it has not fetched yet: a new one, or any in a feed that it has just gained. */
  dropsUnfetched?: 'episodes' | 'feeds';
  /** Looks a play's guid up in all its feeds. */
  matchesGuidAnywhere?: boolean;
  /** Finds an episode by its exact media URL. */
  matchesByUrl?: boolean;
  /** Keeps a play under its media URL even if it has no such episode, and shows it once its feed has that URL. */
  keepsUnmatchedPlays?: boolean;
  /** Uploads the plays that it has read again, at times dated in the future. */
  echoesPlaysAhead?: boolean;
  /** Makes an episode unavailable on a delete. */
  hidesDeleted?: boolean;
  /** Filters by its own device, which its uploads never name. */
  filtersByOwnDevice?: boolean;
  /** Takes an old cursor for a sign of more pages, and discards the first page if the next request fails. */
  pagesUntilNow?: boolean;

  /** It skips a feed that it is sent if one of its own has the same form. If this is absent, it usually skips a twin. */
  comparedAs?: (url: string) => string;
  /** What it stores for a URL that it is sent. Two URLs with one such form are the same feed to it. */
  holdsAs?: (url: string) => string;
  /** Adopts a feed's new address without a word. */
  followsMoves?: boolean;
  /** The address that it is likeliest to adopt for a URL, even if the feed is not known to have moved. */
  mayBecome?: (url: string) => string;
  /** Answers a feed that its user declined by uploading a removal. */
  declinesByRemoving?: boolean;
  /** Applies a change that it reads and then uploads the opposite, queued earlier: it has to be sent that one too. */
  appliesThenReverses?: 'any' | 'removals';
  /** Never sends a refused change of subscriptions again. */
  losesRefusedChanges?: boolean;
  /** Reads and writes the lists of other devices. */
  visitsOtherDevices?: boolean;
  /** Does so right after it has linked devices, on its own too, and applies nothing of that. */
  toursAfterLinking?: boolean;
}

/** How the app's requests are read and its replies written, where the usual form will not do. */
export interface Dialect {
  /** Puts a query string into the usual form. */
  repairQuery?: (query: string) => string;
  /** Sends `{}` for an empty list. */
  sendsEmptyObjects?: boolean;
  /** Its `started` is no position in the episode. */
  sendsFalseStart?: boolean;

  /** Whether an action may be sent to it. */
  canTake?: (action: { kind: ActionKind; position?: number }) => boolean;
  /** Gets the media URL as the guid of an action that goes out without one. */
  needsGuid?: boolean;
  /** Stands for the null of a podcast without a logo. */
  missingLogo?: string;
  writeTime?: (at: number, api: SyncApi) => string;
  writeAddition?: (url: string, api: SyncApi) => string;
  /** In every form in which the app may need them, but none that it would take for a feed that it keeps. */
  writeRemovals?: (urls: string[], reply: { api: SyncApi; kept: string[]; isFirst: boolean }) => string[];
}

export interface App extends Traits, Dialect {
  name: string;
  /** Only a recognised app has one. */
  userAgent?: RegExp;
}

/** Programs of every kind are built on one, so it has a dialect and no traits, and they count as unrecognised. */
export interface Library {
  userAgent: RegExp;
  dialect: Dialect;
}
