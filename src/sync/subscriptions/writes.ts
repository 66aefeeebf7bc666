import type { Context } from '../../context.ts';
import { notFound } from '../../errors.ts';
import type { ListedFeed } from '../../formats/opml.ts';
import type { Db } from '../../storage/store.ts';
import { type AccountWrite, lastStamp, uploadCursor, writeAccount } from '../delivery/clock.ts';
import { type DeviceReader, NOBODY, onDevice, type Reader } from '../delivery/readers.ts';
import { findResend, resendToAll, saveResend } from '../delivery/resends.ts';
import { ensureMainList, groupOf, listMembers, MAIN_GROUP, type Member } from '../devices/groups.ts';
import { type Device, ensureDevice } from '../devices/records.ts';
import { ensureFeedIds, type Feed, findFeedIds, saveTitles } from '../identity/feeds.ts';
import { editList, type Entry, feedsOn, type ListChange, offer } from './entries.ts';

/** Clean feed URLs to subscribe to and to drop. A URL in both is subscribed to. */
export interface UrlChange {
  add: string[];
  remove: string[];
}

async function resolveFeeds(write: AccountWrite, { add, remove }: UrlChange): Promise<ListChange> {
  const added = await ensureFeedIds(write, add);
  const dropped = remove.filter((url) => !added.has(url));
  return { add: [...added.values()], remove: [...(await findFeedIds(write.tx, write.userId, dropped)).values()] };
}

async function spread(write: AccountWrite, members: Member[], change: ListChange, writer: string): Promise<number[]> {
  const readded = new Set<number>();
  for (const { id } of members) {
    for (const feedId of (await offer(write, id, change, writer)).readded) readded.add(feedId);
  }
  return [...readded];
}

/** Whether the app may have applied this entry just before it uploaded the opposite, and so holds the wrong state. */
function mayHaveApplied({ app }: Reader, entry: Entry): boolean {
  if (entry.delivery !== 'sent') return false;
  return app.appliesThenReverses === 'any' || (app.appliesThenReverses === 'removals' && !entry.subscribed);
}

/** Applies a device's own change to its list, and passes what that changed on to its group. */
async function applyOwnChange(write: AccountWrite, reader: DeviceReader, change: ListChange): Promise<void> {
  const members = await listMembers(write.tx, write.userId);
  const self = members.find((member) => member.id === reader.deviceId);
  if (!self) throw notFound('The device has just been deleted. Sync again.');

  const declined = new Set<number>();
  const gained: number[] = [];
  const { flipped, readded } = await editList(write, self.id, change, (entry, subscribed) => {
    // These apps upload only changes, so adding a feed again means that they deleted it, and its positions, meanwhile.
    const hadIt = entry.subscribed && entry.added && !reader.app.appliesThenReverses;
    if (subscribed && !hadIt) gained.push(entry.feed_id);
    if (entry.subscribed === subscribed) return subscribed && !entry.added ? { added: 1 } : undefined;
    if (!subscribed && !entry.added && reader.app.declinesByRemoving) declined.add(entry.feed_id);
    return mayHaveApplied(reader, entry)
      ? { writer: NOBODY, delivery: 'waiting', added: subscribed }
      : { writer: reader.key, delivery: 'settled', added: subscribed };
  });
  // An upload empties the app's queue, so nothing in it can oppose what was sent before; Kasts's first one does not.
  if (reader.app.appliesThenReverses !== 'any') {
    await write.tx
      .updateTable('subscriptions')
      .set({ delivery: 'settled' })
      .where('device_id', '=', self.id)
      .where('delivery', '=', 'sent')
      .execute();
  }

  const shared = { add: flipped.add, remove: flipped.remove.filter((feedId) => !declined.has(feedId)) };
  const others = groupOf(self, members).filter((member) => member !== self);
  await resendToAll(write, [...new Set([...readded, ...(await spread(write, others, shared, reader.key))])]);
  const resend = await findResend(write.tx, reader, gained);
  if (resend) await saveResend(write, resend);
}

/** Stores a device's upload, and returns the cursor to answer with. */
export async function uploadChanges(ctx: Context, reader: DeviceReader, change: UrlChange): Promise<number> {
  if (change.add.length + change.remove.length === 0) {
    return uploadCursor(reader, await lastStamp(ctx.store.db, reader.userId));
  }
  return writeAccount(ctx, reader.userId, async (write) => {
    await applyOwnChange(write, reader, await resolveFeeds(write, change));
    return uploadCursor(reader, write.stamp);
  });
}

/** Replaces a device's list. A device that first appears this way starts alone: it has said "this is my list". */
export function replaceList(ctx: Context, reader: Reader, name: string, feeds: ListedFeed[]): Promise<Device> {
  return writeAccount(ctx, reader.userId, async (write) => {
    const device = await ensureDevice(write, name, { app: reader.app.name, alone: true });
    const { add } = await resolveFeeds(write, { add: feeds.map((feed) => feed.url), remove: [] });
    await saveTitles(write, feeds);

    const kept = new Set(add);
    const entries = await write.tx
      .selectFrom('subscriptions')
      .select(['feed_id', 'added', 'delivery'])
      .where('device_id', '=', device.id)
      .where('subscribed', '=', 1)
      .execute();
    // Apps delete a removed feed's downloads unasked, so a device cannot remove for its group what it has not seen.
    const remove = entries
      .filter((entry) => device.sync_group === null || entry.added || entry.delivery !== 'waiting')
      .map((entry) => entry.feed_id)
      .filter((feedId) => !kept.has(feedId));
    await applyOwnChange(write, onDevice(reader, device.id), { add, remove });
    return device;
  });
}

/** Which lists a change from outside any app reaches: the main group, every list, or one device's group. */
export type Reach = 'main' | 'everywhere' | { deviceId: number };

/** A change that no device made, such as one on a page. Every list that it reaches is sent it. */
export async function changeLists(write: AccountWrite, reach: Reach, change: UrlChange): Promise<void> {
  await ensureMainList(write);
  const all = await listMembers(write.tx, write.userId);
  const members =
    typeof reach === 'object'
      ? all.filter((member) => member.id === reach.deviceId).flatMap((member) => groupOf(member, all))
      : all.filter((member) => reach === 'everywhere' || member.group === MAIN_GROUP);
  await resendToAll(write, await spread(write, members, await resolveFeeds(write, change), NOBODY));
}

/** Stores an upload that an app made for a device other than its own, and returns the cursor to answer with. */
export function uploadChangesFor(ctx: Context, device: Device, change: UrlChange): Promise<number> {
  return writeAccount(ctx, device.user_id, async (write) => {
    await changeLists(write, { deviceId: device.id }, change);
    return write.stamp + 1;
  });
}

/** The union of all the account's lists. */
export async function accountFeeds(db: Db, userId: number): Promise<Feed[]> {
  const members = await listMembers(db, userId);
  return feedsOn(
    db,
    members.map((member) => member.id),
  );
}
