import { invalid } from '../../errors.ts';
import { limits } from '../../limits.ts';

/** With marks, as many scripts cannot be written without them. */
export const DEVICE_NAME = /^[\p{L}\p{M}\p{N}_.-]+$/u;

export const isDeviceName = (name: string): boolean => name.length <= limits.deviceIdLength && DEVICE_NAME.test(name);

export function checkDeviceName(name: string): void {
  if (isDeviceName(name)) return;
  throw invalid(`A device id has 1 to ${limits.deviceIdLength} letters, digits, "_", "." or "-".`);
}
