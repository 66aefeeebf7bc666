import { inBatches } from '../../storage/batches.ts';
import type { Db } from '../../storage/store.ts';
import type { App } from '../apps/app.ts';
import { appNamed } from '../apps/index.ts';
import type { AccountWrite } from '../delivery/clock.ts';
import { NOBODY, type Reader } from '../delivery/readers.ts';
import { type Device, ensureDevice, findDevice, hasRoomForDevice } from './records.ts';

// A device is one app's. Other programs may read and change its list, but what they read has not reached it.

/** A recognised app that never looks at other devices names only its own. */
export function isVisiting(app: App, device: Pick<Device, 'app'>): boolean {
  return device.app !== null && device.app !== app.name && (!app.userAgent || !!app.visitsOtherDevices);
}

/** Whether registering the device, or signing actions with it, makes it a visitor's. A script only ever acts for an app. */
export const mayTakeOver = (app: App, device: Device): boolean =>
  isVisiting(app, device) && !!(app.userAgent ?? !appNamed(device.app!).userAgent);

export async function handOver(tx: Db, device: Device, app: App): Promise<void> {
  await tx.updateTable('devices').set({ app: app.name }).where('id', '=', device.id).execute();
}

/** The reader of an upload that is stored in slices, each of which may name fewer devices than the whole. */
export type Uploader = Reader & { namesSeveral?: boolean };

/** The ids of the devices that an upload of actions names. An app that signs its actions with one has taken it over. */
export async function devicesNamedBy(
  write: AccountWrite,
  { app, key, namesSeveral }: Uploader,
  given: string[],
  mayRegister = false,
): Promise<Map<string | undefined, number>> {
  const ids = new Map<string | undefined, number>();
  const names = [...new Set(given)];
  // An upload that names several is passing on the history of others.
  const signs = names.length === 1 && !namesSeveral && key !== NOBODY;
  let register = mayRegister;
  for await (const batch of inBatches(names, 20)) {
    for (const name of batch) {
      let device = await findDevice(write.tx, write.userId, name);
      if (!device && (register &&= await hasRoomForDevice(write.tx, write.userId)))
        device = await ensureDevice(write, name);
      if (!device) continue;
      ids.set(name, device.id);
      if (signs && mayTakeOver(app, device)) await handOver(write.tx, device, app);
    }
  }
  return ids;
}
