import type { DeviceTable } from '../../../db/tables/sync.ts';
import type { Context } from '../../context.ts';
import { MINUTE } from '../../formats/time.ts';
import { unlessDiskIsFull } from '../../storage/faults.ts';
import type { App } from '../apps/app.ts';
import type { AccountWrite } from '../delivery/clock.ts';
import type { Device } from './records.ts';

// An app that has linked devices may go round them all, its own too: it reads each list from the beginning, applies
// nothing, and uploads the union to each. On a device of the same app only the link tells that from a first sync.

export type TourStep = NonNullable<DeviceTable['tour']>;

/** One that takes longer was cut off. */
const LONGEST_TOUR = MINUTE;

export async function announceTour({ tx, now }: AccountWrite, app: App, deviceIds: number[]): Promise<void> {
  if (!app.toursAfterLinking || deviceIds.length === 0) return;
  await tx
    .updateTable('devices')
    .set({ tour: 'read', tour_at: now })
    .where('id', 'in', deviceIds)
    .where('app', '=', app.name)
    .execute();
}

/** Whether a request for the device's list is the step of a tour that it awaits. The device may itself sync meanwhile. */
export async function takeTourStep(ctx: Context, app: App, device: Device, step?: TourStep): Promise<boolean> {
  if (!step || !device.tour || !app.toursAfterLinking || Math.abs(ctx.now() - device.tour_at!) > LONGEST_TOUR)
    return false;
  if (device.tour === 'read' && step === 'upload') return false;
  // A second read from the beginning is a first sync, so the tour is over.
  const tour = device.tour === 'read' ? 'upload' : null;
  await ctx.store
    .write((tx) => tx.updateTable('devices').set({ tour }).where('id', '=', device.id).execute())
    .catch(unlessDiskIsFull);
  return step === device.tour;
}
