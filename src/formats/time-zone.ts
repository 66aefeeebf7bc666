import { LRUCache } from 'lru-cache';

export const UTC = 'UTC';

const DAY = 86_400;
const WEEK = 7 * DAY;
const FIRST_MONDAY = 4 * DAY;

/** Making a formatter costs about as much as a thousand uses of it. */
const formatters = new LRUCache<string, Intl.DateTimeFormat>({
  max: 100,
  memoMethod: (timeZone) => new Intl.DateTimeFormat('en', { timeZone, hour: 'numeric', timeZoneName: 'longOffset' }),
});

/** Whether it names a zone, such as `America/Los_Angeles`. */
export function isTimeZone(name: unknown): name is string {
  try {
    return typeof name === 'string' && (name === UTC || !!formatters.memo(name));
  } catch {
    return false;
  }
}

/** The seconds by which the zone's clocks are ahead of UTC at a time. */
function offsetAt(time: number, zone: string): number {
  if (zone === UTC) return 0;
  const text = formatters.memo(zone).format(time * 1000);
  const [, sign, hours = 0, minutes = 0, seconds = 0] = /GMT([+-])(\d+):(\d+)(?::(\d+))?/.exec(text) ?? [];
  return (sign === '-' ? -1 : 1) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds));
}

/** A date whose UTC fields read as the zone's clocks do at that time. */
export const localDate = (time: number, zone: string): Date => new Date((time + offsetAt(time, zone)) * 1000);

/** When each of some weeks begins, at Monday's midnight in the zone. The last one holds `time`. */
export function weekStarts(time: number, zone: string, count: number): number[] {
  const last = Math.floor((time + offsetAt(time, zone) - FIRST_MONDAY) / WEEK) * WEEK + FIRST_MONDAY;
  return Array.from({ length: count }, (_, index) => {
    const midnight = last - (count - 1 - index) * WEEK;
    // The clocks may change in the hours around it.
    const candidates = [-DAY, DAY].map((shift) => midnight - offsetAt(midnight + shift, zone));
    return Math.min(...candidates.filter((start) => start + offsetAt(start, zone) >= midnight));
  });
}
