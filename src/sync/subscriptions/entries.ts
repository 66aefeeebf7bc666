import type { SubscriptionTable } from '../../../db/tables/sync.ts';
import { inBatches } from '../../storage/batches.ts';
import type { Db } from '../../storage/store.ts';
import type { AccountWrite } from '../delivery/clock.ts';
import type { Feed } from '../identity/feeds.ts';

export type Entry = SubscriptionTable;

/** Feed ids to put on a list and to take off it. */
export interface ListChange {
  add: number[];
  remove: number[];
}

/** Says what a list's entry becomes, or nothing to leave it alone. */
type Edit = (entry: Entry, subscribed: 0 | 1) => Partial<Entry> | undefined;

export interface Edited {
  /** The entries that were turned on or off. */
  flipped: ListChange;
  /** Of the feeds added, those that the list had dropped before. */
  readded: number[];
}

/** Applies a change to one device's list. `edit` sees a feed that the list never held as a removed one. */
export async function editList(write: AccountWrite, deviceId: number, change: ListChange, edit: Edit): Promise<Edited> {
  const edited: Edited = { flipped: { add: [], remove: [] }, readded: [] };
  for (const direction of ['add', 'remove'] as const) {
    const subscribed = direction === 'add' ? 1 : 0;
    for await (const feedIds of inBatches(change[direction])) {
      const stored = await entriesOf(write.tx, deviceId, feedIds);
      const entries: Entry[] = [];
      for (const feedId of feedIds) {
        const entry = stored.get(feedId) ?? blankEntry(deviceId, feedId);
        const fields = edit(entry, subscribed);
        if (!fields) continue;
        const flips = entry.subscribed !== subscribed;
        entries.push({ ...entry, ...fields, ...(flips && { subscribed, stamp: write.stamp, changed_at: write.now }) });
        if (flips) edited.flipped[direction].push(feedId);
        if (flips && subscribed && stored.has(feedId)) edited.readded.push(feedId);
      }
      await saveEntries(write.tx, entries);
    }
  }
  return edited;
}

/** Puts another's change on a device's list, to wait there until the device reads it. */
export function offer(write: AccountWrite, deviceId: number, change: ListChange, writer: string): Promise<Edited> {
  return editList(write, deviceId, change, (entry, subscribed) => {
    if (entry.subscribed === subscribed) return undefined;
    // A device that was told of the removal no longer has the feed that it once added.
    const added = subscribed && entry.delivery !== 'waiting' ? 0 : entry.added;
    return { writer, delivery: 'waiting', added };
  });
}

function blankEntry(device_id: number, feed_id: number): Entry {
  return { device_id, feed_id, subscribed: 0, stamp: 0, changed_at: 0, writer: '', delivery: 'settled', added: 0 };
}

async function entriesOf(tx: Db, deviceId: number, feedIds: number[]): Promise<Map<number, Entry>> {
  const rows = await tx
    .selectFrom('subscriptions')
    .selectAll()
    .where('device_id', '=', deviceId)
    .where('feed_id', 'in', feedIds)
    .execute();
  return new Map(rows.map((row) => [row.feed_id, row]));
}

async function saveEntries(tx: Db, entries: Entry[]): Promise<void> {
  if (entries.length === 0) return;
  await tx
    .insertInto('subscriptions')
    .values(entries)
    .onConflict((clash) =>
      clash.columns(['device_id', 'feed_id']).doUpdateSet((eb) => ({
        subscribed: eb.ref('excluded.subscribed'),
        stamp: eb.ref('excluded.stamp'),
        changed_at: eb.ref('excluded.changed_at'),
        writer: eb.ref('excluded.writer'),
        delivery: eb.ref('excluded.delivery'),
        added: eb.ref('excluded.added'),
      })),
    )
    .execute();
}

/** The union of the devices' lists, in the order in which the account met the feeds. */
export async function feedsOn(db: Db, deviceIds: number[]): Promise<Feed[]> {
  if (deviceIds.length === 0) return [];
  return db
    .selectFrom('feeds')
    .select(['id', 'url', 'title'])
    .where('id', 'in', (eb) =>
      eb.selectFrom('subscriptions').select('feed_id').where('device_id', 'in', deviceIds).where('subscribed', '=', 1),
    )
    .orderBy('id')
    .execute();
}
