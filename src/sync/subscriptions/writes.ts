import { overQuota } from '../../accounts/quotas/claims.ts';
import type { Context } from '../../context.ts';
import { notFound } from '../../errors.ts';
import { isDecodedFrom } from '../../formats/identity-keys.ts';
import type { ListedFeed } from '../../formats/listed-feed.ts';
import { inBatches } from '../../storage/batches.ts';
import type { Db } from '../../storage/store.ts';
import { findBookmark } from '../delivery/bookmarks.ts';
import { type AccountWrite, lastStamp, uploadCursor, writeAccount } from '../delivery/clock.ts';
import { type DeviceReader, NOBODY, onDevice, type Reader } from '../delivery/readers.ts';
import { findResend, resendToAll, saveResend } from '../delivery/resends.ts';
import { ensureMainList, groupOf, listMembers, MAIN_GROUP } from '../devices/groups.ts';
import { isVisiting } from '../devices/ownership.ts';
import { type Device, ensureDevice, findDevice, requireDevice } from '../devices/records.ts';
import { findTwins, saveTitles } from '../identity/feeds.ts';
import { loadShows, makeLead, type Shows, showsOf } from '../identity/shows.ts';
import { DeviceList } from './entries.ts';
import { applyMention, type Meaning } from './holdings.ts';
import { leadNewShows, offer, type ShowChange } from './offers.ts';
import { claimFeeds, fitChange, learnFeeds, reasonsFor, showsAtOnce, type UrlChange } from './room.ts';
import { type Mention, uploaderOf } from './uploader.ts';

/** A removal may be under a spelling that the account has not met, of a show that it has. */
async function resolveFeeds(write: AccountWrite, change: UrlChange): Promise<Mention & { shows: Shows }> {
  const add = new Set(change.add);
  const dropped = [...new Set(change.remove)].filter((url) => !add.has(url));
  if (dropped.length > 0) await claimFeeds(write, [...add]);
  const twins = await findTwins(write.tx, write.userId, dropped);
  const remove = dropped.filter((url) => twins.get(url)!.length > 0);
  const feeds = await claimFeeds(write, [...add, ...remove]);
  const idOf = (url: string): number => feeds.get(url)!.id;
  return { add: [...add].map(idOf), remove: remove.map(idOf), shows: await showsOf(write.tx, [...feeds.values()]) };
}

function byShow({ add, remove, shows }: Mention & { shows: Shows }): Mention[] {
  const adds = new Set(add);
  return [...Map.groupBy([...add, ...remove], (id) => shows.idOf(id)).values()].map((ids) => ({
    add: ids.filter((id) => adds.has(id)),
    remove: ids.filter((id) => !adds.has(id)),
  }));
}

/** The spelling that a user puts in another's place, or keeps while dropping the lead, is the one that works now. */
async function followChoice(tx: Db, shows: Shows, mention: Mention, { shared, kept }: Meaning): Promise<void> {
  const leadId = kept && shows.idOf(kept);
  const dropsLead =
    leadId && mention.remove.includes(leadId) && !isDecodedFrom(shows.feed(kept).url, shows.feed(leadId).url);
  const chosen = shared.prefer?.[0] ?? (dropsLead ? kept : undefined);
  if (chosen) await makeLead(tx, chosen);
}

/** Applies a device's own change to its list, and passes what that means on to its group. */
async function applyOwnChange(
  write: AccountWrite,
  reader: DeviceReader,
  change: Mention & { shows: Shows },
  isLastSlice: boolean,
): Promise<void> {
  const { tx } = write;
  const { shows } = change;
  const members = await listMembers(tx, write.userId);
  const self = members.find((member) => member.id === reader.deviceId);
  if (!self) throw notFound('The device has just been deleted. Sync again.');

  await leadNewShows(tx, shows, change.add);
  const list = await DeviceList.load(write, self.id, shows);
  const dropped = new Set(change.add.filter((id) => list.entriesOf(id).length > 0 && list.listed(id).length === 0));
  const uploader = await uploaderOf(tx, reader, list, change);
  // Adding a feed that it has long had means that it deleted it, perhaps with plays still queued.
  const regained = reader.app.comparesWithQueue
    ? change.add.filter((id) => list.get(id).subscribed && list.get(id).stamp < uploader.lastReadFrom)
    : [];
  const meanings: Meaning[] = [];
  for await (const mentions of inBatches(byShow(change))) {
    for (const mention of mentions) {
      meanings.push(applyMention(uploader, mention));
      await followChoice(tx, shows, mention, meanings.at(-1)!);
    }
  }
  await list.save();
  // An upload empties the app's queue, so nothing in it can oppose what was sent before, unless the app keeps it.
  if (isLastSlice && reader.app.appliesThenReverses !== 'any' && !reader.isVisiting) {
    await tx
      .updateTable('subscriptions')
      .set({ delivery: 'settled' })
      .where('device_id', '=', self.id)
      .where('delivery', '=', 'sent')
      .execute();
  }

  const all = (kind: keyof ShowChange): number[] => meanings.flatMap(({ shared }) => shared[kind] ?? []);
  const shared = { add: all('add'), remove: all('remove'), prefer: all('prefer') };
  const readded = await offer(
    write,
    groupOf(self, members).filter((member) => member !== self),
    shows,
    shared,
    reader.key,
  );
  await resendToAll(write, [...new Set([...dropped, ...readded])]);
  const resend = await findResend(
    tx,
    reader,
    meanings.flatMap(({ gained }) => gained ?? []),
  );
  if (resend) await saveResend(write, resend);
  await saveResend(write, { reader: reader.key, feedIds: regained });
}

/** The lists that a device's changes reach. */
async function listsReachedBy(db: Db, userId: number, deviceId?: number): Promise<number[]> {
  const members = await listMembers(db, userId);
  return members.filter(({ id }) => id === deviceId).flatMap((self) => groupOf(self, members).map(({ id }) => id));
}

/**
 * Applies the change that `begin` works out. An ordinary one is done in that same transaction. One that touches
 * thousands of entries goes on in others, whole shows at a time. Returns the last stamp.
 */
async function applyInSlices(
  ctx: Context,
  userId: number,
  lists: number,
  begin: (write: AccountWrite) => Promise<{ reader: DeviceReader; change: Mention & { shows: Shows } }>,
): Promise<number> {
  const size = showsAtOnce(lists);
  const begun = await writeAccount(ctx, userId, async (write) => {
    const { reader, change } = await begin(write);
    const mentions = byShow(change);
    if (mentions.length <= size) await applyOwnChange(write, reader, change, true);
    return { reader, left: mentions.length <= size ? [] : mentions, stamp: write.stamp };
  });
  let { stamp } = begun;
  for await (const slice of inBatches(begun.left, size)) {
    const [add, remove] = [slice.flatMap((mention) => mention.add), slice.flatMap((mention) => mention.remove)];
    const apply = async (write: AccountWrite): Promise<number> => {
      const shows = await loadShows(write.tx, [...add, ...remove]);
      await applyOwnChange(write, begun.reader, { add, remove, shows }, slice.at(-1) === begun.left.at(-1));
      return write.stamp;
    };
    stamp = await writeAccount(ctx, userId, apply, slice.length * lists);
  }
  return stamp;
}

export interface ChangeReceipt {
  cursor: number;
  /** Why, for each URL that was skipped. */
  unfit: Map<string, string>;
}

/** The URLs that an app both adds and removes. After a read from the beginning it adds all that it has, which decides. */
async function undecidedIn(db: Db, reader: DeviceReader, { add, remove }: UrlChange): Promise<Set<string>> {
  const removed = new Set(reader.app.losesRefusedChanges ? remove : []);
  const both = new Set(add.filter((url) => removed.has(url)));
  return both.size > 0 && (await findBookmark(db, reader, 'subscriptions'))?.since === 0 ? new Set() : both;
}

/** Stores a device's upload, as far as the account has room. A refusal would cost some apps their queue. */
export async function uploadChanges(ctx: Context, reader: DeviceReader, sent: UrlChange): Promise<ChangeReceipt> {
  const { userId } = reader;
  if (sent.add.length + sent.remove.length === 0) {
    return { cursor: uploadCursor(reader, await lastStamp(ctx.store.db, userId)), unfit: new Map() };
  }
  const lists = await listsReachedBy(ctx.store.db, userId, reader.deviceId);
  const undecided = await undecidedIn(ctx.store.db, reader, sent);
  const decided = (urls: string[]): string[] => urls.filter((url) => !undecided.has(url));
  const { unfit, ...change } = await fitChange(ctx, userId, lists, {
    add: decided(sent.add),
    remove: decided(sent.remove),
  });
  await learnFeeds(ctx, userId, [...change.add, ...change.remove]);
  const stamp = await applyInSlices(ctx, userId, lists.length, async (write) => ({
    reader,
    change: await resolveFeeds(write, change),
  }));
  const reasons = reasonsFor(ctx, unfit);
  for (const url of undecided) reasons.set(url, 'the URL is in both "add" and "remove"');
  return { cursor: uploadCursor(reader, stamp), unfit: reasons };
}

/**
 * Replaces a device's list, or only adds to it if the upload could not be read whole.
 * A device that first appears this way starts alone: it has said "this is my list".
 */
export async function replaceList(
  ctx: Context,
  reader: Reader,
  name: string,
  feeds: ListedFeed[],
  isWhole = true,
): Promise<Device> {
  const [{ db }, { userId }] = [ctx.store, reader];
  const whole = { add: feeds.map((feed) => feed.url), remove: [] };
  const lists = await listsReachedBy(db, userId, (await findDevice(db, userId, name))?.id);
  // The reply has no place for skips, and a part of a list is not that list.
  const [passed] = (await fitChange(ctx, userId, lists, whole)).unfit.values();
  if (passed) throw overQuota(ctx.config.quotas, passed);
  await learnFeeds(ctx, userId, whole.add);

  await applyInSlices(ctx, userId, lists.length, async (write) => {
    const device = await ensureDevice(write, name, { app: reader.app.name, alone: true });
    const listed = await resolveFeeds(write, whole);
    await saveTitles(write, feeds);

    const kept = new Set(listed.add);
    const twins = new Set(listed.shows.feedIds);
    const entries = await write.tx
      .selectFrom('subscriptions')
      .select(['feed_id', 'added', 'delivery'])
      .where('device_id', '=', device.id)
      .where('subscribed', '=', 1)
      .execute();
    // Apps delete a removed feed's downloads unasked, so a device cannot remove for its group what it has not seen.
    const remove = entries
      .filter(
        (entry) =>
          device.sync_group === null || entry.added || (entry.delivery !== 'waiting' && !twins.has(entry.feed_id)),
      )
      .map((entry) => entry.feed_id)
      .filter((feedId) => isWhole && !kept.has(feedId));
    const shows = await loadShows(write.tx, [...kept, ...remove]);
    return {
      reader: onDevice(reader, device.id, isVisiting(reader.app, device)),
      change: { add: listed.add, remove, shows },
    };
  });
  return requireDevice(db, userId, name);
}

/** Which lists a change from outside any app reaches: the main group, every list, or one device's group. */
export type Reach = 'main' | 'everywhere' | { deviceId: number };

/** A change of whole shows that no device made, such as one on a page. Every list that it reaches is sent it. */
export async function changeLists(write: AccountWrite, reach: Reach, change: UrlChange): Promise<void> {
  await ensureMainList(write);
  const all = await listMembers(write.tx, write.userId);
  const members =
    typeof reach === 'object'
      ? all.filter((member) => member.id === reach.deviceId).flatMap((member) => groupOf(member, all))
      : all.filter((member) => reach === 'everywhere' || member.group === MAIN_GROUP);
  const { add, remove, shows } = await resolveFeeds(write, change);
  await leadNewShows(write.tx, shows, add);
  await resendToAll(write, await offer(write, members, shows, { add, remove }, NOBODY));
}
