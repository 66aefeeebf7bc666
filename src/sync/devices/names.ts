import { invalid } from '../../errors.ts';
import { limits } from '../../limits.ts';

export const isDeviceName = (name: string): boolean => name.length <= limits.deviceIdLength && /^[\w.-]+$/.test(name);

export function checkDeviceName(name: string): void {
  if (isDeviceName(name)) return;
  throw invalid(`A device id has 1 to ${limits.deviceIdLength} letters (a to z), digits, "_", "." or "-".`);
}
