import { type Entry, isMadeBy, sentBackTo } from './entries.ts';
import { isAlike, isSame, mayBecome } from './likeness.ts';
import type { Mention, Uploader } from './uploader.ts';

// Apps re-spell URLs, repeat old uploads and pass on others' lists. This finds what an upload says that is new,
// and which of the list's entries it is about.

/** What a device says of one show, in the terms of its list. */
export interface Statement {
  /** The spellings that it has. */
  has: number[];
  /** The entries on the list that it no longer has. */
  dropped: Entry[];
  /** Spellings that it had before its last read, which replaced them. */
  outdated: Entry[];
}

/** An app's own form of a URL that it is about to be sent, or was told to remove, stands for that URL. */
function asListed(uploader: Uploader, feedId: number): number {
  const { list } = uploader;
  if (list.get(feedId).subscribed) return feedId;
  const same = list.entriesOf(feedId).filter((entry) => isSame(uploader, entry.feed_id, feedId));
  const coming = same.find((entry) => entry.subscribed && entry.delivery === 'waiting');
  const isKnown = list.knows(feedId) || same.some((entry) => entry.subscribed);
  return (coming ?? same.find((entry) => !isKnown && entry.delivery === 'sent'))?.feed_id ?? feedId;
}

/** Whether an addition comes from an app that lists what it had before it read of a replacement. */
function isOutdated({ reader, lastReadFrom }: Uploader, entry: Entry, listed: Entry[]): boolean {
  const { subscribed, delivery, stamp, writer } = entry;
  const { appliesThenReverses } = reader.app;
  const isNews = delivery === 'waiting' || (delivery === 'sent' && stamp >= lastReadFrom);
  const cameLater = (other: Entry): boolean =>
    other.delivery === 'waiting' && other.stamp > stamp && !isMadeBy(reader, other);
  if (subscribed || !isNews || writer === reader.key || listed.every(cameLater)) return false;
  return appliesThenReverses === 'any' || (!!appliesThenReverses && lastReadFrom === 0);
}

/** The entry on the list that the app may have silently turned into a spelling that it now removes. */
function formerName(uploader: Uploader, removed: Entry, listed: Entry[]): Entry | undefined {
  const { reader, list, lastReadFrom } = uploader;
  const { feed_id: id, delivery, stamp } = removed;
  const adopted = listed.find((entry) => mayBecome(uploader, entry.feed_id, id));
  const isOldNews = delivery === 'sent' ? stamp < lastReadFrom : delivery !== 'waiting';
  if (adopted && isOldNews && adopted.stamp >= stamp && (adopted.added || adopted.delivery !== 'waiting'))
    return adopted;

  const [only, ...more] = listed.length > 1 ? listed.filter((entry) => isAlike(uploader, entry.feed_id, id)) : listed;
  if (!only || more.length > 0) return undefined;
  if (!list.knows(id)) return only;
  if (delivery === 'aside') return reader.app.followsMoves && list.shows.movesOf(id).length > 0 ? only : undefined;
  // It has yet to hear that this spelling was replaced, by one that it never had.
  if (delivery === 'waiting' && !isMadeBy(reader, removed)) {
    return only.delivery === 'waiting' && !only.added && only.stamp >= stamp ? only : undefined;
  }
  // A spelling that has outlived this one's removal is the copy that the user kept, and the upload is an echo.
  return only.stamp > stamp && only.writer !== sentBackTo(reader) ? only : undefined;
}

function ownAdditions(uploader: Uploader, { add, remove }: Mention, listed: Entry[]): number[] {
  const named = (id: number): number => (remove.includes(asListed(uploader, id)) ? id : asListed(uploader, id));
  const ids = [...new Set(add.map(named))];
  if (!uploader.reader.isVisiting) return ids;
  // A visitor passes on what other lists have, and knows nothing of this device's spelling.
  if (listed.length === 0) return ids.slice(0, 1);
  return remove.length > 0 ? ids : [];
}

export function statementOf(uploader: Uploader, mention: Mention, listed: Entry[]): Statement {
  const { list } = uploader;
  const own = ownAdditions(uploader, mention, listed).map((id) => list.get(id));
  const outdated = mention.remove.length > 0 ? [] : own.filter((entry) => isOutdated(uploader, entry, listed));
  const has = own.filter((entry) => !outdated.includes(entry)).map((entry) => entry.feed_id);
  const dropped = mention.remove.flatMap((id) => {
    const same = list.entriesOf(id).filter((entry) => isSame(uploader, entry.feed_id, id));
    const named = listed.filter((entry) => same.includes(entry));
    const entry = list.knows(id) ? list.get(id) : (same[0] ?? list.get(id));
    return named.length > 0 ? named : (formerName(uploader, entry, listed) ?? []);
  });
  return { has, dropped: dropped.filter((entry) => !has.includes(entry.feed_id)), outdated };
}
