import type { Flag } from '../../../db/tables/accounts.ts';
import { type Entry, isMadeBy, sentBackTo } from './entries.ts';
import { isAlike, isMoved, isSame, mayBecome } from './likeness.ts';
import type { ShowChange } from './offers.ts';
import { mayHaveUndone } from './restating.ts';
import { type Statement, statementOf } from './statements.ts';
import type { Mention, Uploader } from './uploader.ts';

// Which copies of a show a device has after its upload, and what that means for its group.

export interface Meaning {
  shared: ShowChange;
  /** The spelling that the device keeps, if it has dropped one of two. */
  kept?: number;
  /** Set if the device may lack the show's positions. */
  gained?: number;
}

/** An app that may hold the wrong state is sent its own change. So is the removal of a spelling that it did not name. */
function turnOwn(uploader: Uploader, feedId: number, subscribed: Flag, isUnnamed = false): void {
  const { reader, list } = uploader;
  const { key, isVisiting } = reader;
  const isSentBack = isUnnamed || mayHaveUndone(uploader, feedId, subscribed);
  if (isVisiting) list.turn(feedId, subscribed, { writer: key, delivery: 'waiting', added: 0 });
  else if (isSentBack)
    list.turn(feedId, subscribed, { writer: sentBackTo(reader), delivery: 'waiting', added: subscribed });
  else list.turn(feedId, subscribed, { writer: key, delivery: 'settled', added: subscribed });
}

/** Being sent a URL is not holding it: an app skips one that is like a copy which it has at the time. */
function holds(uploader: Uploader, { feed_id, added, delivery }: Entry, copiesThen: number[]): boolean {
  return !!added || (delivery !== 'waiting' && !copiesThen.some((id) => isAlike(uploader, feed_id, id)));
}

/** Whether the device has this entry's spelling besides those that it has just uploaded for the first time. */
function keepsBesides(uploader: Uploader, entry: Entry, fresh: number[]): boolean {
  const { reader, lastReadFrom } = uploader;
  const { feed_id, stamp } = entry;
  // After a read from the beginning it uploads all its feeds, under the addresses that they have moved to.
  const isNow = (id: number): boolean => mayBecome(uploader, feed_id, id) || isMoved(uploader, feed_id, id);
  if (reader.app.appliesThenReverses && lastReadFrom === 0 && fresh.some(isNow)) return false;
  // What it read in an earlier sync it has, or it would have uploaded the twin then.
  return holds(uploader, entry, reader.app.comparedAs && stamp < lastReadFrom ? [] : fresh);
}

function noteOutdated({ reader, list }: Uploader, { feed_id, delivery }: Entry): void {
  if (delivery === 'waiting') list.amend(feed_id, { added: 1 });
  // It may upload the same again, which is outdated only as long as it follows the removal.
  else if (reader.app.appliesThenReverses === 'any')
    list.turn(feed_id, 0, { writer: sentBackTo(reader), delivery: 'waiting' });
  // Its user may also have added the old one again.
  else list.setAside(feed_id);
}

/** Puts the spellings that the device has on its list, and sets aside those that it has them instead of. */
function takeOn(uploader: Uploader, { has, dropped, outdated }: Statement, before: Entry[]): void {
  const { reader, list } = uploader;
  for (const entry of outdated) noteOutdated(uploader, entry);
  const fresh = has.filter((id) => !list.get(id).subscribed);
  for (const id of has) {
    if (fresh.includes(id) || mayHaveUndone(uploader, id, 1)) turnOwn(uploader, id, 1);
    else if (!reader.isVisiting && !list.get(id).added) list.amend(id, { added: 1 });
  }
  if (fresh.length === 0) return;
  for (const entry of before.filter((other) => !has.includes(other.feed_id) && !dropped.includes(other))) {
    if (keepsBesides(uploader, entry, fresh)) list.amend(entry.feed_id, { added: 1 });
    else list.setAside(entry.feed_id);
  }
}

/** The spellings off the list that an upload gives up for another. They count unless the server may have prompted that. */
function swappedOut({ reader, list }: Uploader, { remove }: Mention, { has }: Statement): number[] {
  if (reader.app.declinesByRemoving || has.length === 0) return [];
  const isNews = has.some((id) => !list.knows(id));
  return remove.filter((id) => isNews || !list.knows(id) || list.get(id).delivery === 'aside');
}

/** Whether the device has this entry's spelling besides the one that it has just removed. */
function isSecondCopy(uploader: Uploader, entry: Entry, removed: Entry): boolean {
  const { app, isVisiting } = uploader.reader;
  if (isVisiting) return true;
  if (app.declinesByRemoving) return !!entry.added;
  // An earlier release offered twins, and kept both on the list.
  return holds(uploader, entry, removed.added && app.comparedAs ? [removed.feed_id] : []);
}

/** Whether the device had two copies, and has yet to hear that the other one is to go. */
function awaitsOtherRemoval(uploader: Uploader, { remove }: Mention, removed: Entry): boolean {
  return uploader.list
    .entriesOf(removed.feed_id)
    .filter((entry) => !entry.subscribed && entry.added && entry.delivery === 'waiting')
    .some((entry) => !isMadeBy(uploader.reader, entry) && !remove.some((id) => isSame(uploader, id, entry.feed_id)));
}

/** A device has removed a copy, and names no other: the show goes if that was its last. */
function afterRemoval(uploader: Uploader, mention: Mention, removed: Entry): Meaning {
  const { reader, list } = uploader;
  const others = list.listed(removed.feed_id);
  const kept = others.find((entry) => isSecondCopy(uploader, entry, removed));
  if (kept) return { shared: {}, kept: kept.feed_id };
  if (awaitsOtherRemoval(uploader, mention, removed)) {
    list.turn(removed.feed_id, 1, { writer: sentBackTo(reader), delivery: 'waiting' });
    return { shared: {} };
  }
  for (const { feed_id } of others) turnOwn(uploader, feed_id, 0, true);
  return { shared: { remove: [removed.feed_id] } };
}

/** Applies what an upload says of one show to the device's list. */
export function applyMention(uploader: Uploader, mention: Mention): Meaning {
  const { reader, list } = uploader;
  const { app } = reader;
  const before = list.listed(mention.add[0] ?? mention.remove[0]!);
  const statement = statementOf(uploader, mention, before);
  const { has, dropped } = statement;
  const swapped = swappedOut(uploader, mention, statement);
  const unconfirmed = has.find((id) => !before.some((entry) => entry.feed_id === id && entry.added));
  // An app that uploads only changes adds a feed again only if it deleted it, and its positions, meanwhile.
  const gained = app.appliesThenReverses ? has[0] : unconfirmed;
  // Its queue may still hold plays under a spelling that it had and replaced between two syncs.
  const unlisted = mention.remove.filter(
    (id) => has.length > 0 && (!list.knows(id) || (swapped.includes(id) && list.get(id).delivery === 'aside')),
  );

  takeOn(uploader, statement, before);
  for (const { feed_id } of dropped) turnOwn(uploader, feed_id, 0, !mention.remove.includes(feed_id));
  for (const id of unlisted) turnOwn(uploader, id, 0);

  const removed = dropped.find((entry) => entry.added || !app.declinesByRemoving);
  if (before.length === 0) return { shared: { add: has.slice(0, 1) }, gained };
  if (!removed) return { shared: { prefer: swapped.length > 0 ? has.slice(0, 1) : [] }, gained };
  if (unconfirmed !== undefined) return { shared: { prefer: [unconfirmed] }, gained };
  return has.length > 0 ? { shared: {}, kept: has[0], gained } : afterRemoval(uploader, mention, removed);
}
