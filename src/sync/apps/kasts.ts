import { unescape } from 'node:querystring';
import { formatTime, HOUR } from '../../formats/time.ts';
import type { App, SyncApi } from './app.ts';

const FURTHEST_WEST = 12 * HOUR;
const AUTHORITY = /^(\w+:\/\/(?:[^/?#]*@)?)([^/?#]*)/;

const withLowerCaseHost = (url: string): string =>
  url.replace(AUTHORITY, (_all, start: string, host: string) => start + host.toLowerCase());

/** What QUrl makes of a URL before Kasts stores it: only escapes with a meaning of their own stay. */
function storedForm(url: string): string {
  return withLowerCaseHost(url)
    .replace(/%(?![\da-f]{2})|\|/gi, (character) => encodeURIComponent(character))
    .replace(/(?:%[89a-f][\da-f])+|%[\da-f]{2}/gi, (escape) =>
      /^[\w .~\u0080-\ufffc-]+$/.test(unescape(escape)) ? unescape(escape) : escape.toUpperCase(),
    );
}

/** On the gpodder API it decodes what it is sent once, so that `%26` would become `&`. */
const received = (url: string, api: SyncApi): string => (api === 'gpodder' ? unescape(url) : url);
const toReceive = (url: string, api: SyncApi): string => (api === 'gpodder' ? url.replaceAll('%', '%25') : url);

const comparedForm = (url: string): string => unescape(storedForm(url).replace(/^\w+:|#.*/g, ''));

/** A removal has to match the stored URL byte for byte. Two that match one feed make DataManager delete it twice, and crash. */
function writeRemovals(urls: string[], { api, kept }: { api: SyncApi; kept: string[] }): string[] {
  const staying = new Set(kept.map(storedForm));
  const forms = [...urls.map((url) => toReceive(storedForm(url), api)), ...urls].filter(
    (url) => !staying.has(received(url, api)),
  );
  return [...Map.groupBy(forms, (url) => received(url, api)).values()].map((alike) => alike.at(-1)!);
}

export const kasts: App = {
  name: 'Kasts',
  userAgent: /^Kasts/i,
  appliesPlays: true,
  // It reads a missing position as 0, and -1/-1 as played.
  needsWholePlays: true,
  // "Sync Now" fetches no feed, not even one that it has just added.
  dropsUnfetched: 'feeds',
  // SyncJob asks again while a reply's timestamp is ten seconds behind its clock.
  pagesUntilNow: true,
  // It reads a time as local, and drops its queued play for one that seems newer. Sent times early, it uploads its own
  // play in every zone, and is corrected if that was stale.
  writeTime: (at) => formatTime(Math.max(at - FURTHEST_WEST, 0)),
  // EpisodeActionRequest gives a play to every entry that has its guid or its media URL.
  matchesGuidAnywhere: true,
  // DataManager skips a feed that differs from one of its own only in scheme or escapes, before any removal.
  comparedAs: comparedForm,
  holdsAs: storedForm,
  writeAddition: (url, api) => (storedForm(received(url, api)) === storedForm(url) ? url : toReceive(url, api)),
  writeRemovals,
  appliesThenReverses: 'any',
  // "Sync all devices" reads each device's list, and uploads their union to each.
  visitsOtherDevices: true,
  toursAfterLinking: true,
};
