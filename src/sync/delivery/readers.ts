import type { App } from '../apps/app.ts';

/** One install of an app, as far as the server can tell. It owns a place in each stream, and signs what it writes. */
export interface Reader {
  userId: number;
  app: App;
  key: string;
  deviceId: number | null;
  /** What it is known by on a request that names no device: its app password, or else its app's name. */
  owner: string;
  /** A device or an app password tells it from other installs of its app. */
  isOneInstall: boolean;
  /** It stands for all installs of its app on an API that names no device. */
  shared?: boolean;
  /** The device is another program's, so what this one reads has not reached it. */
  isVisiting?: boolean;
}

export interface DeviceReader extends Reader {
  deviceId: number;
}

/** The writer of a change that is news to every reader. */
export const NOBODY = '';

/** The start of the key of a reader that is known by its app's name alone. */
export const BY_APP_NAME = 'a';

const namedAfter = (app: App): string => BY_APP_NAME + app.name.toLowerCase();
const suffixOf = (app: App): string => ` ${app.name.toLowerCase()}`;

/** Two apps may share a device or a password. Unrecognised programs go by many names, so theirs count on visits only. */
const keyOf = (holder: string, app: App, isVisiting = false): string =>
  holder.startsWith(BY_APP_NAME) || !(app.userAgent ?? isVisiting) ? holder : holder + suffixOf(app);

export const devicePrefix = (deviceId: number): string => `d${deviceId}`;

/** The key that a reader has on a request that names no device. */
export const keyWithoutDevice = ({ owner, app }: Pick<Reader, 'owner' | 'app'>): string => keyOf(owner, app);

/** The reader of a request that names no device. */
export function appReader(userId: number, app: App, appPasswordId: number | null): Reader {
  const owner = appPasswordId === null ? namedAfter(app) : `p${appPasswordId}`;
  return { userId, app, key: keyOf(owner, app), owner, deviceId: null, isOneInstall: appPasswordId !== null };
}

export function onDevice(reader: Reader, deviceId: number, isVisiting = false): DeviceReader {
  return {
    ...reader,
    key: keyOf(devicePrefix(deviceId), reader.app, isVisiting),
    deviceId,
    isOneInstall: true,
    isVisiting,
  };
}

/** Whether the reader made this action. The device that it names is surer than a cookie, which may be lost or astray. */
export function isOwn(
  { key, app, deviceId }: Reader,
  { writer, device_id }: { writer: string; device_id: number | null },
): boolean {
  if (deviceId === null || device_id === null) return writer === key;
  return device_id === deviceId && (writer === key || writer.endsWith(suffixOf(app)) || writer === namedAfter(app));
}

/** Earmark itself, acting for the user: from a page, say, or in an import. */
export function serverReader(userId: number): Reader {
  return { userId, app: { name: 'Earmark' }, key: NOBODY, owner: NOBODY, deviceId: null, isOneInstall: false };
}
