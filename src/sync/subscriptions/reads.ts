import type { Context } from '../../context.ts';
import { canBeRequested } from '../../formats/url.ts';
import { inBatches } from '../../storage/batches.ts';
import { unlessDiskIsFull } from '../../storage/faults.ts';
import { prepared } from '../../storage/prepared.ts';
import type { Db } from '../../storage/store.ts';
import { holdAccount, lockAccount } from '../delivery/clock.ts';
import type { DeviceReader } from '../delivery/readers.ts';
import { findResend, saveResend } from '../delivery/resends.ts';
import { isEmpty, literalWindow, openWindow, type Window } from '../delivery/windows.ts';
import { listMembers } from '../devices/groups.ts';
import type { Feed, Spelling } from '../identity/feeds.ts';
import { oncePerShow } from '../identity/shows.ts';
import { type Change, feedsOn } from './entries.ts';
import { keptUrls, withoutFalseRemovals } from './false-removals.ts';
import { inheritedRemovals } from './inherited.ts';
import { findEndangered, offerAgain } from './restating.ts';

export interface Changes {
  added: Feed[];
  removed: Feed[];
  /** For an app that might take a removal for another feed's: the URLs that stay. */
  kept: string[];
  window: Window;
}

const selectChanges = prepared((db, args: Window & { deviceId: number; reader: string }) =>
  db
    .selectFrom('subscriptions as s')
    .innerJoin('feeds as f', 'f.id', 's.feed_id')
    .select(['f.id', 'f.url', 'f.title', 's.subscribed', 's.delivery', 's.writer', 's.stamp'])
    .where('s.device_id', '=', args.deviceId)
    .where('s.delivery', '!=', 'aside')
    .where('s.stamp', '>=', args.start)
    .where('s.stamp', '<', args.cursor)
    .where((eb) => eb('s.stamp', '>=', args.since).or('s.writer', '!=', args.reader))
    .orderBy('s.feed_id'),
);

function changesIn(ctx: Context, { deviceId, key }: DeviceReader, window: Window): Promise<Change[]> {
  return isEmpty(window) ? Promise.resolve([]) : selectChanges(ctx.store.db, { deviceId, reader: key, ...window });
}

/** Notes that the device is being sent these entries. A read that brings it nothing new writes nothing. */
async function markSent(ctx: Context, reader: DeviceReader, changes: Change[], cursor: number): Promise<void> {
  const news = changes.filter(({ delivery }) => delivery === 'waiting' || reader.app.appliesThenReverses);
  if (reader.isVisiting) return;
  const endangered = await findEndangered(ctx.store.db, reader, changes);
  if (news.length + endangered.length === 0) return;
  // An app may upload no addition that it is sent, not even one that follows its own deletion of the feed.
  const gained = news.filter((row) => row.subscribed).map((row) => row.id);
  await ctx.store
    .write(
      async (tx) => {
        await holdAccount(tx, reader.userId);
        const resend = await findResend(tx, reader, gained);
        if (resend) await saveResend(await lockAccount(tx, reader.userId, ctx.now()), resend);
        for await (const batch of inBatches(news.map((row) => row.id))) {
          await tx
            .updateTable('subscriptions')
            .set({ delivery: 'sent' })
            .where('device_id', '=', reader.deviceId)
            .where('feed_id', 'in', batch)
            .where('stamp', '<', cursor)
            .where('delivery', '!=', 'aside')
            .execute();
        }
        if (endangered.length > 0)
          await offerAgain(await lockAccount(tx, reader.userId, ctx.now()), reader, endangered);
      },
      { userId: reader.userId },
    )
    .catch(unlessDiskIsFull);
}

/** The net state of each feed that changed on the device's list, with any catch-up. */
export async function changesSince(
  ctx: Context,
  reader: DeviceReader,
  since: number,
  stream: 'subscriptions' | 'updates' = 'subscriptions',
  missedOtherNews?: (from: number, to: number) => Promise<boolean>,
): Promise<Changes> {
  const window = await openWindow(ctx, reader, stream, since, async (start, cursor) => {
    const missed = await changesIn(ctx, reader, { start, since: cursor, cursor });
    return missed.length > 0 || ((await missedOtherNews?.(start, cursor)) ?? false);
  });
  if (isEmpty(window)) return { added: [], removed: [], kept: [], window };
  const all = await changesIn(ctx, reader, window);
  const kept = await keptUrls(ctx.store.db, reader, all);
  const changes = withoutFalseRemovals(reader, all, kept, since);
  await markSent(ctx, reader, changes, window.cursor);
  // A URL that an app cannot parse would stop all its syncs.
  const added = changes.filter((row) => row.subscribed && canBeRequested(row.url));
  // A new device's first read has additions, so the usual empty one is spared the query.
  const inherited = added.length > 0 ? await inheritedRemovals(ctx.store.db, reader.deviceId, window) : [];
  return { added, removed: [...changes.filter((row) => !row.subscribed), ...inherited], kept, window };
}

/** The device's whole list, which also tells it of every removal. */
export async function downloadList(ctx: Context, reader: DeviceReader): Promise<Feed[]> {
  const window = await literalWindow(ctx, reader.userId, 0);
  // No upper bound: a feed that changes meanwhile must not drop out of a whole list.
  const entries = await changesIn(ctx, reader, { ...window, cursor: Number.MAX_SAFE_INTEGER });
  await markSent(ctx, reader, entries, window.cursor);
  return entries.filter((row) => row.subscribed);
}

/** The union of all the account's lists, with each show once. */
export async function accountFeeds(db: Db, userId: number): Promise<Spelling[]> {
  const members = await listMembers(db, userId);
  return oncePerShow(
    await feedsOn(
      db,
      members.map((member) => member.id),
    ),
  );
}
