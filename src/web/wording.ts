import { cutText, formatCount } from '../formats/text.ts';
import { HOUR, MINUTE } from '../formats/time.ts';

// How numbers, times and names read on a page. Every template can call these.

export const NEXT_SYNC = 'Your apps get the change at their next sync.';

export const number = formatCount;

export const count = (amount: number, noun: string): string => `${number(amount)} ${noun}${amount === 1 ? '' : 's'}`;

/** Such as "1 h 5 min". */
export function duration(seconds: number): string {
  if (seconds > 0 && seconds < MINUTE) return `${seconds} s`;
  const minutes = Math.round(seconds / MINUTE);
  const [hours, rest] = [Math.floor(minutes / 60), minutes % 60];
  return hours === 0 ? `${rest} min` : `${number(hours)} h${rest === 0 || hours >= 100 ? '' : ` ${rest} min`}`;
}

/** A position as a player shows it, such as "1:05:09". */
export function clock(seconds: number): string {
  const two = (part: number): string => String(part).padStart(2, '0');
  const [hours, minutes] = [Math.floor(seconds / HOUR), Math.floor((seconds % HOUR) / MINUTE)];
  return `${hours > 0 ? `${hours}:${two(minutes)}` : minutes}:${two(seconds % MINUTE)}`;
}

export const isoTime = (time: number): string => new Date(time * 1000).toISOString();

export const size = (bytes: number): string =>
  bytes < 2 ** 30 ? `${(bytes / 2 ** 20).toFixed(1)} MB` : `${(bytes / 2 ** 30).toFixed(1)} GB`;

export const deviceName = (device: { caption: string; name: string }): string => device.caption || device.name;

/** Such as "A, B, C and 2 more". */
export function deviceNames(devices: { caption: string; name: string }[]): string {
  const names = devices.map(deviceName);
  const shown = names.length > 4 ? [...names.slice(0, 3), `${names.length - 3} more`] : names;
  return shown.length > 1 ? `${shown.slice(0, -1).join(', ')} and ${shown.at(-1)}` : shown.join('');
}

/** A query string without its empty values. */
export function query(values: Record<string, string | number | undefined>): string {
  const given = Object.entries(values).flatMap(([name, value]): [string, string][] =>
    value ? [[name, `${value}`]] : [],
  );
  return given.length > 0 ? `?${new URLSearchParams(given).toString()}` : '';
}

/** The address, if it is safe as a link. */
export const webLink = (url: string | null): string | undefined => (url && /^https?:\/\//i.test(url) ? url : undefined);

export const excerpt = (text: string, length: number): string =>
  text.length > length ? `${cutText(text, length).trimEnd()}…` : text;

/** An episode's page: by its id in its feed, or else, after an "h", by its id in the account's history. */
export const episodePath = (listed: { id: number } | undefined, ownId: number | null): string | undefined =>
  listed ? `/episodes/${listed.id}` : ownId ? `/episodes/h${ownId}` : undefined;
