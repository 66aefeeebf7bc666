import { inBatches } from '../../storage/batches.ts';
import type { Db } from '../../storage/store.ts';
import type { AccountWrite } from '../delivery/clock.ts';
import type { DeviceReader } from '../delivery/readers.ts';
import { loadShows } from '../identity/shows.ts';
import { type Change, feedsOn, isMadeBy, sentBackTo } from './entries.ts';

// For apps that skip a feed which looks like one of their own.

/** The feeds on its list that the app may have skipped for one that it is now told to remove, and so will lack. */
export async function findSkipped(db: Db, reader: DeviceReader, changes: Change[]): Promise<number[]> {
  const { app, deviceId } = reader;
  const removed = changes.filter(
    (row) => !row.subscribed && (!isMadeBy(reader, row) || (reader.shared && app.followsMoves)),
  );
  const { comparedAs } = app;
  if (!comparedAs || removed.length === 0) return [];
  const shows = await loadShows(
    db,
    removed.map((row) => row.id),
  );
  const spellings = new Set(shows.feedIds);
  const forms = new Set(removed.map(({ url }) => comparedAs(url)));
  // Any new URL may redirect to a removed one, which such an app tries before it adds a feed.
  const news = app.followsMoves ? changes.filter((row) => row.subscribed && row.delivery === 'waiting') : [];
  const skipped = news.map((row) => row.id);
  for await (const feeds of inBatches(await feedsOn(db, [deviceId]))) {
    skipped.push(
      ...feeds.filter((feed) => spellings.has(feed.id) || forms.has(comparedAs(feed.url))).map((feed) => feed.id),
    );
  }
  return skipped;
}

/** Whether the app may lack a feed that it is adding: that may have led to a URL which it, or its last read, removed. */
export async function mayHaveDeleted(
  db: Db,
  { app, deviceId }: DeviceReader,
  { add, remove }: Record<'add' | 'remove', number[]>,
  lastReadFrom: number,
): Promise<boolean> {
  if (!app.followsMoves || add.length === 0) return false;
  if (remove.length > 0) return true;
  const removals = db.selectFrom('subscriptions').select('feed_id').where('device_id', '=', deviceId);
  const read = removals.where('stamp', '>=', lastReadFrom).where('subscribed', '=', 0).where('delivery', '=', 'sent');
  return !!(await read.limit(1).executeTakeFirst());
}

export async function offerAgain({ tx, stamp }: AccountWrite, reader: DeviceReader, feedIds: number[]): Promise<void> {
  for await (const batch of inBatches(feedIds)) {
    await tx
      .updateTable('subscriptions')
      .set({ stamp, writer: sentBackTo(reader), delivery: 'waiting' })
      .where('device_id', '=', reader.deviceId)
      .where('feed_id', 'in', batch)
      .where('subscribed', '=', 1)
      .execute();
  }
}

/** The URLs on the device's list, where its app might take a removal among these changes for one of theirs. */
export async function keptUrls(db: Db, { app, deviceId }: DeviceReader, changes: Change[]): Promise<string[]> {
  if (!app.holdsAs || changes.every((row) => row.subscribed)) return [];
  return (await feedsOn(db, [deviceId])).map(({ url }) => url);
}

/**
 * Leaves out a removal that the app would take for that of a feed which stays. Its own may be such a one, as any
 * other feed may have led there since.
 */
export function withoutFalseRemovals(reader: DeviceReader, changes: Change[], kept: string[], since: number): Change[] {
  const { holdsAs, followsMoves } = reader.app;
  if (!holdsAs) return changes;
  const held = new Set(kept.map(holdsAs));
  // Under another form than it uploaded, the app may have taken the feed on again from the echo of its addition.
  const isEcho = ({ writer, url }: Change): boolean =>
    !!followsMoves && reader.isOneInstall && since > 0 && writer === reader.key && holdsAs(url) === url;
  return changes.filter((row) => row.subscribed || !(held.has(holdsAs(row.url)) || isEcho(row)));
}
