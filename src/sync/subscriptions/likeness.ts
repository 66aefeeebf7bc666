import type { Uploader } from './uploader.ts';

// How an app compares two spellings of one show.

/** It stores both as one URL, so a removal of either deletes the feed. */
export function isSame({ reader: { app }, list: { shows } }: Uploader, id: number, otherId: number): boolean {
  const [url, otherUrl] = [shows.feed(id).url, shows.feed(otherId).url];
  return id === otherId || (!!app.holdsAs && app.holdsAs(url) === app.holdsAs(otherUrl));
}

/** It may have put the second in the place of the first, as the feed's host has moved it from one to the other. */
export function isMoved({ reader: { app }, list: { shows } }: Uploader, id: number, otherId: number): boolean {
  const moves = app.followsMoves ? shows.movesOf(id).map((spelling) => spelling.id) : [];
  return moves.includes(id) && moves.includes(otherId);
}

/** The same, for a move that is only likely. */
export const mayBecome = ({ reader: { app }, list: { shows } }: Uploader, id: number, otherId: number): boolean =>
  app.mayBecome?.(shows.feed(id).url) === shows.feed(otherId).url;

/** While it has one, it skips the other. */
export function isAlike(uploader: Uploader, id: number, otherId: number): boolean {
  const formOf = (feedId: number): string | undefined =>
    uploader.reader.app.comparedAs?.(uploader.list.shows.feed(feedId).url);
  return formOf(id) === formOf(otherId) || isMoved(uploader, id, otherId);
}
