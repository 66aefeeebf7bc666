import { DAY } from '../../formats/time.ts';
import { fieldsOf } from '../merge/foreign.ts';
import { arrayOf, type RemoteServer, tooMuch } from './server.ts';

/** The lists are compared in memory. */
const MAX_LISTED = 200_000;
/** From one day to over five years. */
const DAYS_BACK = Array.from({ length: 12 }, (_, step) => 2 ** step);
/** Each takes a request for every step back. */
const MAX_DEVICES_TRACED = 40;

export interface DeviceChanges {
  add: unknown[];
  remove: unknown[];
  /** Its list has changed within this many days, if that is known. */
  changedWithin?: number;
}

export interface Lists {
  /** The whole account's feeds, as URLs or podcasts. */
  all: unknown[];
  /** What was removed from an account that has one list only. */
  removed: unknown[];
  byDevice: Map<string, DeviceChanges>;
}

/** Only devices that exist are named, since some servers make any device that a request names. */
export async function readLists(
  server: RemoteServer,
  user: string,
  ids: string[],
  { isEarmark, now }: { isEarmark: boolean; now: number },
): Promise<Lists> {
  async function changesOf(id: string, since = 0): Promise<DeviceChanges> {
    const device = encodeURIComponent(id);
    // Earmark would take a read of changes for the device's own, and gpodder.net notes who read a whole list.
    if (isEarmark) return { add: arrayOf(await server.json(`subscriptions/${user}/${device}.json`)), remove: [] };
    const { add, remove } = fieldsOf(await server.json(`api/2/subscriptions/${user}/${device}.json?since=${since}`));
    return { add: arrayOf(add), remove: arrayOf(remove ?? null) };
  }

  /** gpodder.net cancels a removal against its addition, so it shows only from a moment between the two. */
  async function trace(id: string, whole: DeviceChanges): Promise<void> {
    const removed = new Set(whole.remove);
    for (const days of DAYS_BACK) {
      const { add, remove } = await changesOf(id, Math.max(now - days * DAY, 1));
      if (add.length + remove.length > 0) whole.changedWithin ??= days;
      for (const url of remove) removed.add(url);
    }
    whole.remove = [...removed];
  }

  const path = `subscriptions/${user}.json`;
  const all = arrayOf((await (ids.length === 0 ? server.json(path) : server.optionalJson(path))) ?? null);
  const lists: Lists = { all, removed: [], byDevice: new Map() };
  // Only oPodSync has `feed` in place of `url`. It lists dropped feeds too, and gives its one list under any device's name.
  const hasOneList = all.map(fieldsOf).some((item) => 'feed' in item && !('url' in item));
  if (hasOneList) ({ add: lists.all, remove: lists.removed } = await changesOf('default'));
  let size = 0;
  for (const id of ids) {
    const changes = await changesOf(id);
    if (!hasOneList && !isEarmark && ids.length <= MAX_DEVICES_TRACED) await trace(id, changes);
    size += changes.add.length + changes.remove.length;
    if (size > MAX_LISTED) throw tooMuch(MAX_LISTED, "entries in its devices' lists");
    lists.byDevice.set(id, changes);
  }
  return lists;
}
