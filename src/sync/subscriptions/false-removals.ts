import type { Db } from '../../storage/store.ts';
import type { DeviceReader } from '../delivery/readers.ts';
import { type Change, feedsOn } from './entries.ts';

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
