import type { Flag } from '../../../db/tables/accounts.ts';
import { inBatches } from '../../storage/batches.ts';
import type { Db } from '../../storage/store.ts';
import type { AccountWrite } from '../delivery/clock.ts';
import type { DeviceReader } from '../delivery/readers.ts';
import { loadShows } from '../identity/shows.ts';
import { type Change, feedsOn, sentBackTo } from './entries.ts';
import { isAlike, isSame } from './likeness.ts';
import type { Uploader } from './uploader.ts';

// A removal can cost an app a feed that looks like the removed one, and no upload tells. So wherever the two meet,
// whoever made either, the addition goes out again. An app that has the feed ignores it.

/** The feeds on its list that the app may lack once it has applied these changes. */
export async function findEndangered(db: Db, { app, deviceId }: DeviceReader, changes: Change[]): Promise<number[]> {
  const removed = changes.filter((row) => !row.subscribed);
  const { comparedAs, followsMoves } = app;
  if (!comparedAs || removed.length === 0) return [];
  const forms = new Set(removed.map(({ url }) => comparedAs(url)));
  // Another spelling, or any new URL, may redirect to a removed one.
  const news = changes.filter((row) => row.subscribed && row.delivery === 'waiting').map((row) => row.id);
  const removedIds = removed.map((row) => row.id);
  const mayLeadThere = new Set(followsMoves ? [...news, ...(await loadShows(db, removedIds)).feedIds] : []);
  const endangered: number[] = [];
  for await (const feeds of inBatches(await feedsOn(db, [deviceId]))) {
    endangered.push(
      ...feeds.filter(({ id, url }) => mayLeadThere.has(id) || forms.has(comparedAs(url))).map(({ id }) => id),
    );
  }
  return endangered;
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

/** Whether the app may have applied the opposite of its change just before it uploaded that. */
export function mayHaveUndone(uploader: Uploader, feedId: number, subscribed: Flag): boolean {
  const { reader, list, mayLackAny } = uploader;
  const { appliesThenReverses } = reader.app;
  if (subscribed && mayLackAny) return true;
  if (appliesThenReverses !== 'any' && !(appliesThenReverses && subscribed)) return false;
  // A removal deletes downloads, so it goes back only for the very feed.
  const meets = subscribed ? isAlike : isSame;
  return list
    .entriesOf(feedId)
    .filter((entry) => entry.subscribed !== subscribed && meets(uploader, entry.feed_id, feedId))
    .some(({ delivery, writer }) => delivery === 'sent' || (delivery === 'waiting' && writer === sentBackTo(reader)));
}
