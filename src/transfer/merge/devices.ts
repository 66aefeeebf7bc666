import type { DeviceType } from '../../../db/tables/sync.ts';
import type { AccountWrite } from '../../sync/delivery/clock.ts';
import { BY_APP_NAME } from '../../sync/delivery/readers.ts';
import { ensureMainList, link, MAIN_GROUP } from '../../sync/devices/groups.ts';
import { ensureDevice, findDevice, hasRoomForDevice } from '../../sync/devices/records.ts';
import { offerShows } from '../../sync/subscriptions/offers.ts';
import type { ImportRun } from '../run.ts';

export interface ImportedDevice {
  id: string;
  caption?: string;
  type?: DeviceType;
  /** Devices with the same number share a list. Without a group, it stands alone. */
  group?: 'main' | number;
  app?: string;
  /** The app that it stands for on an API that names no device. */
  standsFor?: string;
  createdAt?: number;
  lastSeenAt?: number;
}

async function freeOwner({ tx, userId }: AccountWrite, { standsFor }: ImportedDevice): Promise<string | undefined> {
  if (standsFor === undefined) return undefined;
  const owner = BY_APP_NAME + standsFor;
  const holders = tx.selectFrom('devices').select('id').where('user_id', '=', userId).where('owner', '=', owner);
  return (await holders.executeTakeFirst()) ? undefined : owner;
}

async function addDevice(write: AccountWrite, device: ImportedDevice): Promise<number> {
  const { caption, type, app, group, createdAt = write.now, lastSeenAt } = device;
  const owner = await freeOwner(write, device);
  const { id } = await ensureDevice(write, device.id, { caption, type, app, owner, alone: true });
  await write.tx
    .updateTable('devices')
    .set({ created_at: createdAt, last_seen_at: lastSeenAt, sync_group: group === 'main' ? MAIN_GROUP : null })
    .where('id', '=', id)
    .execute();
  if (group === 'main') await offerShows(write, [await ensureMainList(write)], [id]);
  return id;
}

async function addGroup(write: AccountWrite, members: ImportedDevice[]): Promise<{ added: number; unfit: number }> {
  const ids: number[] = [];
  let unfit = 0;
  for (const device of members) {
    if (await findDevice(write.tx, write.userId, device.id)) continue;
    if (await hasRoomForDevice(write.tx, write.userId)) ids.push(await addDevice(write, device));
    else unfit++;
  }
  await link(write, ids);
  return { added: ids.length, unfit };
}

/** Adds the devices that the account lacks. One that it has keeps its name, its group and its list. */
export async function mergeDevices(run: ImportRun, devices: ImportedDevice[]): Promise<void> {
  // A group is made in one transaction, so that an interruption cannot split it.
  const turns = Map.groupBy(devices, ({ id, group }) => (typeof group === 'number' ? group : id));
  for (const members of turns.values()) {
    const { added, unfit } = await run.write((write) => addGroup(write, members));
    run.skip('devices beyond what QUOTA_DEVICES and QUOTA_SUBSCRIPTIONS let an account hold', unfit);
    run.count('devices', members.length - unfit, added);
  }
}
