import { unescape } from 'node:querystring';
import type { Db } from '../../storage/store.ts';
import { findBookmark } from '../delivery/bookmarks.ts';
import type { DeviceReader } from '../delivery/readers.ts';
import { type DeviceList, sentBackTo } from './entries.ts';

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
  /** The additions that it may have read on some device's list, and is only passing on. */
  hearsay: Set<number>;
}

async function hasReadRemoval(db: Db, deviceId: number, from: number): Promise<boolean> {
  const removals = db.selectFrom('subscriptions').select('feed_id').where('device_id', '=', deviceId);
  const read = removals.where('stamp', '>=', from).where('subscribed', '=', 0).where('delivery', '=', 'sent');
  return !!(await read.limit(1).executeTakeFirst());
}

/** The URLs that were on the account's lists before a cursor, also as an app passes them on: decoded. */
async function listedBefore(db: Db, userId: number, cursor: number): Promise<Set<string>> {
  const feeds = await db
    .selectFrom('feeds as f')
    .innerJoin('subscriptions as s', 's.feed_id', 'f.id')
    .select('f.url')
    .distinct()
    .where('f.user_id', '=', userId)
    .where('s.subscribed', '=', 1)
    .where((eb) => eb('s.stamp', '<', cursor).or('s.writer', 'like', sentBackTo({ key: '%' })))
    .execute();
  return new Set(feeds.flatMap(({ url }) => [url, unescape(url)]));
}

export async function uploaderOf(db: Db, reader: DeviceReader, list: DeviceList, upload: Mention): Promise<Uploader> {
  const { app, deviceId, userId } = reader;
  const { add, remove } = upload;
  const lastRead = await findBookmark(db, reader, 'subscriptions');
  const lastReadFrom = lastRead?.start ?? 0;
  const mayPassOn = app.visitsOtherDevices && lastRead?.since === 0 && remove.length === 0;
  const urls = mayPassOn ? await listedBefore(db, userId, lastRead.cursor) : new Set();
  return {
    reader,
    list,
    lastReadFrom,
    mayLackAny:
      !!app.followsMoves && add.length > 0 && (remove.length > 0 || (await hasReadRemoval(db, deviceId, lastReadFrom))),
    hearsay: new Set(add.filter((id) => urls.has(list.shows.feed(id).url))),
  };
}
