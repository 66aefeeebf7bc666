import type { Db } from '../../storage/store.ts';
import { appNamed } from '../apps/index.ts';
import type { AccountWrite } from '../delivery/clock.ts';
import { NOBODY } from '../delivery/readers.ts';
import { showIdOf } from '../identity/feeds.ts';
import { makeLead, type Shows, showsOf } from '../identity/shows.ts';
import { DeviceList, feedsOn, holdersOf } from './entries.ts';

// Changes that a device did not make. They wait on its list until it reads them.

/** Each feed id stands for its whole show. */
export interface ShowChange {
  /** For a list that lacks the show, in this spelling. */
  add?: number[];
  remove?: number[];
  /** For a list that has the show, in place of its other spellings. */
  prefer?: number[];
}

/** A list, and the app that reads it if that is known. */
export interface Recipient {
  id: number;
  app?: string | null;
}

function put(list: DeviceList, feedId: number, writer: string): void {
  const { subscribed, delivery, added } = list.get(feedId);
  // A device that was told of the removal no longer has the feed that it once added.
  if (!subscribed) list.turn(feedId, 1, { writer, delivery: 'waiting', added: delivery === 'waiting' ? added : 0 });
}

/** Removes a show under each spelling that the device may have it in, except one. */
function take(list: DeviceList, { app }: Recipient, feedId: number, writer: string, keptId?: number): void {
  const held = list.entriesOf(feedId).filter((entry) => entry.subscribed || entry.delivery === 'aside');
  const moves = appNamed(app ?? '').followsMoves ? list.shows.movesOf(feedId) : [];
  for (const id of [...held.map((entry) => entry.feed_id), ...moves.map((spelling) => spelling.id)]) {
    if (id !== keptId) list.turn(id, 0, { writer, delivery: 'waiting' });
  }
}

/** Returns the feeds that went onto a list which had dropped their show before. */
export async function offer(
  write: AccountWrite,
  recipients: Recipient[],
  shows: Shows,
  { add = [], remove = [], prefer = [] }: ShowChange,
  writer: string,
): Promise<number[]> {
  const readded = new Set<number>();
  for (const recipient of add.length + remove.length + prefer.length > 0 ? recipients : []) {
    const list = await DeviceList.load(write, recipient.id, shows);
    const has = (feedId: number): boolean => list.listed(feedId).length > 0;
    for (const feedId of remove.filter(has)) take(list, recipient, feedId, writer);
    for (const feedId of prefer.filter(has)) {
      take(list, recipient, feedId, writer, feedId);
      put(list, feedId, writer);
    }
    for (const feedId of add) {
      if (has(feedId)) continue;
      if (list.entriesOf(feedId).length > 0) readded.add(feedId);
      put(list, feedId, writer);
    }
    await list.save();
  }
  return [...readded];
}

/** Gives lists the shows of others, each in the spelling that leads it. */
export async function offerShows(write: AccountWrite, fromIds: number[], toIds: number[]): Promise<number[]> {
  const feeds = await feedsOn(write.tx, fromIds);
  const recipients = toIds.map((id) => ({ id }));
  return offer(write, recipients, await showsOf(write.tx, feeds), { add: feeds.map(showIdOf) }, NOBODY);
}

/** After a join: no device is sent a second spelling of the show, and one that was sent two has both. */
export async function settleCopies(write: AccountWrite, shows: Shows, feedId: number): Promise<void> {
  // The main group's own list has no app, and nothing on it is known to be unread.
  for (const { id } of (await holdersOf(write.tx, feedId)).filter((holder) => holder.app !== null)) {
    const list = await DeviceList.load(write, id, shows);
    const listed = list.listed(feedId);
    const unread = listed.filter((entry) => entry.delivery === 'waiting' && !entry.added);
    const kept =
      unread.length < listed.length
        ? undefined
        : (unread.find((entry) => entry.feed_id === shows.idOf(feedId)) ?? unread[0]);
    for (const entry of unread) if (entry !== kept) list.setAside(entry.feed_id);
    const read = listed.filter((entry) => !unread.includes(entry));
    if (read.length > 1) for (const entry of read) list.amend(entry.feed_id, { added: 1 });
    await list.save();
  }
}

/** Before a change: a show that no list has goes by the spelling that it is added under. */
export async function leadNewShows(tx: Db, shows: Shows, added: number[]): Promise<void> {
  for (const feedId of added.toReversed()) {
    if (shows.of(feedId).length > 1 && (await holdersOf(tx, feedId)).length === 0) await makeLead(tx, feedId);
  }
}
