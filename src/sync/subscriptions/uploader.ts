import type { Db } from '../../storage/store.ts';
import { findBookmark } from '../delivery/bookmarks.ts';
import type { DeviceReader } from '../delivery/readers.ts';
import type { DeviceList } from './entries.ts';

/** What an upload says of one show, or of all. */
export interface Mention {
  add: number[];
  remove: number[];
}

/** What is known of a device when its upload arrives. */
export interface Uploader {
  reader: DeviceReader;
  list: DeviceList;
  /** The first stamp that its last read covered. */
  lastReadFrom: number;
  /** It follows moves, and that read or this upload has a removal, which may have hit any feed that it now adds. */
  mayLackAny: boolean;
}

async function hasReadRemoval(db: Db, deviceId: number, from: number): Promise<boolean> {
  const removals = db.selectFrom('subscriptions').select('feed_id').where('device_id', '=', deviceId);
  const read = removals.where('stamp', '>=', from).where('subscribed', '=', 0).where('delivery', '=', 'sent');
  return !!(await read.limit(1).executeTakeFirst());
}

export async function uploaderOf(db: Db, reader: DeviceReader, list: DeviceList, upload: Mention): Promise<Uploader> {
  const { app, deviceId } = reader;
  const { add, remove } = upload;
  const lastReadFrom = (await findBookmark(db, reader, 'subscriptions'))?.start ?? 0;
  return {
    reader,
    list,
    lastReadFrom,
    mayLackAny:
      !!app.followsMoves && add.length > 0 && (remove.length > 0 || (await hasReadRemoval(db, deviceId, lastReadFrom))),
  };
}
