import type { Request } from 'express';
import { rememberDevice } from '../accounts/api-sessions.ts';
import { ifRoom } from '../accounts/quotas/claims.ts';
import type { Context } from '../context.ts';
import { appReader, type DeviceReader, onDevice, type Reader } from '../sync/delivery/readers.ts';
import { isVisiting } from '../sync/devices/ownership.ts';
import { type Device, namedDevice, ownDevice } from '../sync/devices/records.ts';
import { takeTourStep, type TourStep } from '../sync/devices/tours.ts';
import { noteContact } from '../sync/health/contact.ts';
import { setApiCookie } from './api-cookie.ts';
import { callerOf } from './caller.ts';
import { refuseCrossSiteWrite } from './cross-site.ts';
import { param } from './input.ts';

/** The reader of a request with no device in its path: the device that its cookie last named, or else its app. */
export function readerOf(req: Request): Reader {
  const { userId, app, appPasswordId, session } = callerOf(req);
  const reader = appReader(userId, app, appPasswordId);
  return session?.deviceId ? onDevice(reader, session.deviceId) : reader;
}

/** The device in the path, made if it is new. */
export function deviceOf(ctx: Context, req: Request): Promise<Device> {
  // Even a read makes the device, and changes what it is sent next.
  refuseCrossSiteWrite(ctx.config, req);
  return namedDevice(ctx, readerOf(req), param(req, 'device'));
}

/** Makes the device the reader of this request and, unless it is another app's, of those that follow with the same cookie. */
export async function actAs(ctx: Context, req: Request, device: Device): Promise<DeviceReader> {
  const { app, session, sessionIsNew } = callerOf(req);
  if (isVisiting(app, device)) return onDevice(readerOf(req), device.id, true);
  if (session && session.deviceId !== device.id) {
    session.deviceId = device.id;
    if (sessionIsNew) setApiCookie(ctx.config, req, session);
    else await rememberDevice(ctx, session, device.id);
  }
  const reader = onDevice(readerOf(req), device.id);
  noteContact(ctx, reader, callerOf(req));
  return reader;
}

/** The reader of the list of the device in the path. On a tour an app is a visitor even on its own. */
export async function listReaderOf(ctx: Context, req: Request, step?: TourStep): Promise<DeviceReader> {
  const device = await deviceOf(ctx, req);
  if (!(await takeTourStep(ctx, callerOf(req).app, device, step))) return actAs(ctx, req, device);
  const visitor = onDevice(readerOf(req), device.id, true);
  return { ...visitor, key: `${visitor.key} on tour` };
}

/** The reader on an API without device ids. Only an app password tells two installs of one app apart. */
export async function ownDeviceReaderOf(ctx: Context, req: Request): Promise<DeviceReader> {
  refuseCrossSiteWrite(ctx.config, req);
  const caller = readerOf(req);
  const reader = onDevice(caller, (await ownDevice(ctx, caller)).id);
  noteContact(ctx, reader, callerOf(req));
  return { ...reader, shared: !caller.isOneInstall, isOneInstall: caller.isOneInstall };
}

/** The same for positions, which need no list: an account with no room for another device still syncs them. */
export async function positionReaderOf(ctx: Context, req: Request): Promise<Reader> {
  const reader = await ifRoom(ownDeviceReaderOf(ctx, req));
  if (reader) return reader;
  const caller = readerOf(req);
  return { ...caller, shared: !caller.isOneInstall };
}
