import type { Flag } from '../../../db/tables/accounts.ts';
import type { Reader } from '../delivery/readers.ts';
import { type DeviceList, type Entry, isMadeBy, sentBackTo } from './entries.ts';
import type { ShowChange } from './offers.ts';

// Which spellings of a show a device has, as far as its uploads tell.

/** A device's upload, and what is known of the device. */
export interface Uploader {
  reader: Reader;
  list: DeviceList;
  /** The first stamp that its last read covered. */
  lastReadFrom: number;
  /** That read or this upload has a removal which may have hit any feed that it now adds. */
  mayHaveDeleted: boolean;
  /** For an app that may upload other devices' lists: those of its additions that some list has. */
  onAnyList?: Set<number>;
}

/** What an upload says of one show. */
export interface Mention {
  add: number[];
  remove: number[];
}

/** What follows from it for the device's group, and for the device. */
export interface Meaning {
  shared: ShowChange;
  /** The spelling that the device keeps, if it has dropped one of two. */
  kept?: number;
  /** Set if the device may lack the show's positions. */
  gained?: number;
}

/** Whether the app, having one feed, would not also have taken on another. */
function wouldSkip({ reader: { app }, list: { shows } }: Uploader, sentId: number, ownId: number): boolean {
  const [sent, own] = [shows.feed(sentId), shows.feed(ownId)];
  const moves = app.followsMoves ? shows.movesOf(ownId) : [];
  return app.comparedAs?.(sent.url) === app.comparedAs?.(own.url) || (moves.includes(sent) && moves.includes(own));
}

const isSameToApp = ({ reader: { app }, list: { shows } }: Uploader, id: number, otherId: number): boolean =>
  !!app.holdsAs && app.holdsAs(shows.feed(id).url) === app.holdsAs(shows.feed(otherId).url);

/** Whether the app may have applied the opposite of its change just before it uploaded that. */
function mayHaveReversed(uploader: Uploader, feedId: number, subscribed: Flag): boolean {
  const { reader, list, mayHaveDeleted } = uploader;
  const { appliesThenReverses } = reader.app;
  if (subscribed && mayHaveDeleted) return true;
  if (appliesThenReverses !== 'any' && !(appliesThenReverses && subscribed)) return false;
  return list
    .entriesOf(feedId)
    .filter(({ feed_id }) => feed_id === feedId || isSameToApp(uploader, feed_id, feedId))
    .filter((entry) => entry.subscribed !== subscribed)
    .some(({ delivery, writer }) => delivery === 'sent' || (delivery === 'waiting' && writer === sentBackTo(reader)));
}

/** An app that may hold the wrong state is sent its own change. So is the removal of a spelling that it did not name. */
function turnOwn(uploader: Uploader, feedId: number, subscribed: Flag, isUnnamed = false): void {
  const { reader, list } = uploader;
  const { key, app, isVisiting } = reader;
  const isSentBack = mayHaveReversed(uploader, feedId, subscribed) || (isUnnamed && app.appliesThenReverses);
  if (isVisiting) list.turn(feedId, subscribed, { writer: key, delivery: 'waiting', added: 0 });
  else
    list.turn(feedId, subscribed, {
      added: subscribed,
      ...(isSentBack ? { writer: sentBackTo(reader), delivery: 'waiting' } : { writer: key, delivery: 'settled' }),
    });
}

/** An addition in the app's own form of a URL that it was told to remove, or is about to be sent, is about that URL. */
function asSent(uploader: Uploader, feedId: number): number {
  const alike = uploader.list.entriesOf(feedId).filter((entry) => isSameToApp(uploader, entry.feed_id, feedId));
  const isKnown = alike.some((entry) => entry.subscribed || entry.feed_id === feedId);
  const coming = alike.find((entry) => entry.subscribed && entry.delivery === 'waiting');
  const removed = isKnown ? undefined : alike.find((entry) => entry.delivery === 'sent');
  return uploader.list.get(feedId).subscribed ? feedId : ((coming ?? removed)?.feed_id ?? feedId);
}

/** The additions that tell what the device has. */
function ownAdditions(uploader: Uploader, mention: Mention, listed: Entry[]): number[] {
  const { reader, list, onAnyList, lastReadFrom } = uploader;
  const { remove } = mention;
  const meant = (id: number): number => (remove.includes(asSent(uploader, id)) ? id : asSent(uploader, id));
  const add = [...new Set(mention.add.map(meant))];
  if (listed.length === 0) return reader.isVisiting ? add.slice(0, 1) : add;
  if (remove.length > 0) return add;
  if (reader.isVisiting) return [];
  const { app } = reader;
  // A union of all lists holds the others' spellings too.
  if (add.length > 1 && add.every((id) => onAnyList?.has(id))) return add.filter((id) => list.get(id).subscribed);
  if (!app.appliesThenReverses) return add;

  // A spelling that has been replaced comes back from an app that lists what it had before its read.
  const repeats = app.appliesThenReverses === 'any';
  const isLater = (entry: Entry, stamp: number): boolean =>
    entry.delivery === 'waiting' && entry.stamp > stamp && !isMadeBy(reader, entry);
  const replaced = add
    .map((id) => list.get(id))
    .filter(({ subscribed, delivery }) => !subscribed && (delivery === 'waiting' || delivery === 'sent'))
    .filter(({ stamp }) => !listed.every((entry) => isLater(entry, stamp)))
    // Only an upload that it has made before can be that late.
    .filter(({ added, delivery, stamp }) => !repeats || added || delivery === 'waiting' || stamp >= lastReadFrom);
  for (const { feed_id, delivery } of replaced) {
    if (repeats) list.amend(feed_id, { added: 1 });
    // Its user may also have added the old one again.
    else if (delivery === 'sent') list.setAside(feed_id);
  }
  return add.filter((id) => !replaced.some((entry) => entry.feed_id === id));
}

/** Being sent a URL is not holding it: an app that then uploads a twin has usually skipped ours. */
function weighUnconfirmed(uploader: Uploader, entries: Entry[], ownIds: number[]): void {
  const { reader, list, lastReadFrom } = uploader;
  for (const { feed_id, delivery, stamp } of entries) {
    // What it read in an earlier sync it has, or it would have uploaded the twin then.
    const hadTime = !!reader.app.comparedAs && stamp < lastReadFrom;
    const wasSkipped = !hadTime && ownIds.some((ownId) => wouldSkip(uploader, feed_id, ownId));
    if (delivery === 'waiting' || wasSkipped) list.setAside(feed_id);
    else list.amend(feed_id, { added: 1 });
  }
}

/** The entry that a removal is about: its own, or one that the app has since re-spelled or followed elsewhere. */
function entryMeant(uploader: Uploader, feedId: number, listed: Entry[]): Entry | undefined {
  const { reader, list } = uploader;
  const [entry, { url }] = [list.get(feedId), list.shows.feed(feedId)];
  if (entry.subscribed) return listed.find((other) => other.feed_id === feedId);
  const same = listed.find((other) => isSameToApp(uploader, other.feed_id, feedId));
  const adopted = listed.find((other) => reader.app.mayBecome?.(list.shows.feed(other.feed_id).url) === url);
  if (same) return same;
  if (adopted?.added && entry.delivery === 'settled' && adopted.stamp >= entry.stamp) return adopted;
  if (entry.delivery === 'aside' && !(reader.app.followsMoves && list.shows.movesOf(feedId).length > 0))
    return undefined;
  const alike = listed.length > 1 ? listed.filter((other) => wouldSkip(uploader, other.feed_id, feedId)) : listed;
  if (alike.length !== 1) return undefined;
  const [other] = alike as [Entry];
  if (!list.knows(feedId) || entry.delivery === 'aside') return other;
  // It has yet to hear that this spelling was replaced, by one that it never had.
  if (entry.delivery === 'waiting' && !isMadeBy(reader, entry)) {
    return other.delivery === 'waiting' && !other.added && other.stamp >= entry.stamp ? other : undefined;
  }
  // A spelling that has outlived this one's removal is the copy that the user kept, and the upload is an echo.
  return other.stamp > entry.stamp && other.writer !== sentBackTo(reader) ? other : undefined;
}

/** Whether the device has this entry's spelling besides the one that it has just removed. */
function isSecondCopy(uploader: Uploader, entry: Entry, removed: Entry): boolean {
  const { app, isVisiting } = uploader.reader;
  if (isVisiting) return true;
  if (isSameToApp(uploader, entry.feed_id, removed.feed_id)) return false;
  if (entry.added) return true;
  if (entry.delivery === 'waiting' || app.declinesByRemoving) return false;
  // An earlier release offered twins, and kept both on the list.
  return !(removed.added && app.comparedAs && wouldSkip(uploader, entry.feed_id, removed.feed_id));
}

/** Whether the device had two copies, and has yet to hear that the other one is to go. */
function awaitsOtherRemoval(uploader: Uploader, { remove }: Mention, removed: Entry): boolean {
  const isUnheard = (entry: Entry): boolean =>
    !entry.subscribed && !!entry.added && entry.delivery === 'waiting' && !isMadeBy(uploader.reader, entry);
  const isOther = ({ feed_id }: Entry): boolean =>
    !remove.some((id) => id === feed_id || isSameToApp(uploader, id, feed_id));
  return uploader.list.entriesOf(removed.feed_id).some((entry) => isUnheard(entry) && isOther(entry));
}

/** Applies what an upload says of one show to the device's list. */
export function applyMention(uploader: Uploader, mention: Mention): Meaning {
  const { reader, list } = uploader;
  const { app } = reader;
  const anyId = mention.add[0] ?? mention.remove[0]!;
  const before = list.listed(anyId);
  const add = ownAdditions(uploader, mention, before);
  const removed = mention.remove
    .flatMap((id) => entryMeant(uploader, id, before) ?? [])
    .filter((entry) => !add.includes(entry.feed_id));

  // A swap of spellings counts even if the old one is not on the list, unless the server may have prompted it.
  const dropped = app.declinesByRemoving || add.length === 0 ? [] : mention.remove;
  const aside = dropped.filter((id) => list.get(id).delivery === 'aside');
  const isSwap = aside.length > 0 || (dropped.length > 0 && [...add, ...dropped].some((id) => !list.knows(id)));

  const unconfirmed = add.filter((id) => !(list.get(id).subscribed && list.get(id).added));
  // An app that uploads only changes adds a feed again only if it deleted it, and its positions, meanwhile.
  const gained = (app.appliesThenReverses ? add : unconfirmed)[0];
  for (const id of unconfirmed) {
    if (!list.get(id).subscribed) turnOwn(uploader, id, 1);
    else if (!reader.isVisiting) list.amend(id, { added: 1 });
  }
  for (const { feed_id } of removed) turnOwn(uploader, feed_id, 0, !mention.remove.includes(feed_id));
  // Its queue may still hold plays under a spelling that it had and replaced between two syncs.
  if (add.length > 0) for (const id of mention.remove.filter((id) => !list.knows(id))) turnOwn(uploader, id, 0);
  if (before.length === 0) return { shared: { add: add.slice(0, 1) }, gained };

  const others = list.listed(anyId).filter((entry) => !add.includes(entry.feed_id));
  const isNew = (id: number): boolean => !before.some((entry) => entry.feed_id === id);
  if (add.some(isNew))
    weighUnconfirmed(
      uploader,
      others.filter((entry) => !entry.added),
      add.filter(isNew),
    );
  const meant = removed.filter((entry) => entry.added || !app.declinesByRemoving);
  for (const id of aside) turnOwn(uploader, id, 0);
  if (meant.length === 0) return { shared: { prefer: isSwap ? [add[0]!] : [] }, gained };
  if (unconfirmed.length > 0) return { shared: { prefer: [unconfirmed[0]!] }, gained };

  const kept = add[0] ?? others.find((entry) => isSecondCopy(uploader, entry, meant[0]!))?.feed_id;
  if (kept !== undefined) return { shared: {}, kept, gained };
  if (awaitsOtherRemoval(uploader, mention, meant[0]!)) {
    list.turn(meant[0]!.feed_id, 1, { writer: sentBackTo(reader), delivery: 'waiting' });
    return { shared: {} };
  }
  for (const { feed_id } of others) turnOwn(uploader, feed_id, 0, true);
  return { shared: { remove: [anyId] } };
}
