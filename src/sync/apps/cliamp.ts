import type { App } from './app.ts';

/** The sync plugin of the cliamp player. */
export const cliamp: App = {
  // The name that its devices were stored under. By another, it would be a visitor on them.
  name: 'cliamp-gpodder-sync',
  userAgent: /^cliamp-gpodder-sync\//,
  // actions.pull keeps the newest position for each media URL, whether or not it knows the episode.
  appliesPlays: true,
  matchesByUrl: true,
  // subs.pull compares plain strings.
  comparedAs: (url) => url,
  // subs.adopt reads each device's list, and uploads their union as its own.
  visitsOtherDevices: true,
  // Lua has one kind of table, and cliamp writes an empty one as an object.
  sendsEmptyObjects: true,
  // actions.build puts the Unix time there.
  sendsFalseStart: true,
};
