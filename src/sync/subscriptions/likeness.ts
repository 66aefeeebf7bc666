import type { Uploader } from './uploader.ts';

// How an app compares two spellings of one show.

/** It stores both as one URL, so a removal of either deletes the feed. */
export function isSame({ reader: { app }, list: { shows } }: Uploader, id: number, otherId: number): boolean {
  const [url, otherUrl] = [shows.feed(id).url, shows.feed(otherId).url];
  return id === otherId || (!!app.holdsAs && app.holdsAs(url) === app.holdsAs(otherUrl));
}

/** While it has one, it skips the other. */
export function isAlike({ reader: { app }, list: { shows } }: Uploader, id: number, otherId: number): boolean {
  const [feed, other] = [shows.feed(id), shows.feed(otherId)];
  const moves = app.followsMoves ? shows.movesOf(id) : [];
  return app.comparedAs?.(feed.url) === app.comparedAs?.(other.url) || (moves.includes(feed) && moves.includes(other));
}
