import type { DeviceTable } from '../../../db/tables/sync.ts';
import type { Context } from '../../context.ts';
import { unlessDiskIsFull } from '../../storage/faults.ts';
import type { Db } from '../../storage/store.ts';
import type { App } from '../apps/app.ts';
import type { Device } from './records.ts';

// An app that has linked devices may go round them all, its own too: it reads each list from the beginning, applies
// nothing, and uploads the union to each. On a device of the same app only the link tells that from a first sync.

export type TourStep = NonNullable<DeviceTable['tour']>;

export async function announceTour(tx: Db, app: App, deviceIds: number[]): Promise<void> {
  if (!app.toursAfterLinking || deviceIds.length === 0) return;
  await tx
    .updateTable('devices')
    .set({ tour: 'read' })
    .where('id', 'in', deviceIds)
    .where('app', '=', app.name)
    .execute();
}

/** Whether a request for the device's list is the step of a tour that it awaits. Any other request ends the tour. */
export async function takeTourStep(ctx: Context, app: App, device: Device, step?: TourStep): Promise<boolean> {
  if (device.tour === null || !app.toursAfterLinking) return false;
  const isAwaited = step === device.tour;
  const tour = isAwaited && step === 'read' ? 'upload' : null;
  await ctx.store
    .write((tx) => tx.updateTable('devices').set({ tour }).where('id', '=', device.id).execute())
    .catch(unlessDiskIsFull);
  return isAwaited;
}
