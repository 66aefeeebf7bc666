import type { App } from '../apps/index.ts';

/** One install of an app, as far as the server can tell. It owns a place in each stream, and signs what it writes. */
export interface Reader {
  userId: number;
  app: App;
  key: string;
  deviceId: number | null;
  /** The key that it has on a request that names no device. */
  appKey: string;
  /** Several installs may be behind it. */
  shared?: boolean;
}

export interface DeviceReader extends Reader {
  deviceId: number;
}

/** The writer of a change that is news to every reader. */
export const NOBODY = '';

export const deviceKey = (deviceId: number): string => `d${deviceId}`;

/** The reader of a request that names no device: its app password, or else its app's name. */
export function appReader(userId: number, app: App, appPasswordId: number | null): Reader {
  const key = appPasswordId === null ? `a${app.name.toLowerCase()}` : `p${appPasswordId}`;
  return { userId, app, key, appKey: key, deviceId: null };
}

export function onDevice(reader: Reader, deviceId: number): DeviceReader {
  return { ...reader, key: deviceKey(deviceId), deviceId };
}

/** Earmark itself, acting for the user: from a page, say, or in an import. */
export function serverReader(userId: number): Reader {
  return { userId, app: { name: 'Earmark' }, key: NOBODY, appKey: NOBODY, deviceId: null };
}
