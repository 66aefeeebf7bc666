import { LRUCache } from 'lru-cache';
import { DAY, WEEK } from './time.ts';

export const UTC = 'UTC';

const FIRST_MONDAY = 4 * DAY;
const MAX_NAME_LENGTH = 100;

/** Making a formatter, or failing to, costs about as much as a thousand uses of it. */
const formatters = new LRUCache<string, Intl.DateTimeFormat | false>({
  max: 100,
  memoMethod(timeZone) {
    try {
      return new Intl.DateTimeFormat('en', { timeZone, hour: 'numeric', timeZoneName: 'longOffset' });
    } catch {
      return false;
    }
  },
});

/** Whether it names a zone, such as `America/Los_Angeles`. */
export const isTimeZone = (name: unknown): name is string =>
  typeof name === 'string' && name.length <= MAX_NAME_LENGTH && (name === UTC || !!formatters.memo(name));

/** The seconds by which the zone's clocks are ahead of UTC at a time. An unknown zone is UTC. */
function offsetAt(time: number, zone: string): number {
  const formatter = zone !== UTC && formatters.memo(zone);
  if (!formatter) return 0;
  const text = formatter.format(time * 1000);
  const [, sign, hours = 0, minutes = 0, seconds = 0] = /GMT([+-])(\d+):(\d+)(?::(\d+))?/.exec(text) ?? [];
  return (sign === '-' ? -1 : 1) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds));
}

/** A date whose UTC fields read as the zone's clocks do at that time. */
export const localDate = (time: number, zone: string): Date => new Date((time + offsetAt(time, zone)) * 1000);

/** Unix seconds from a reading of the zone's clocks. The first guess may lie beyond a change of the clocks. */
export const inZone = (reading: number, zone: string): number =>
  reading - offsetAt(reading - offsetAt(reading, zone), zone);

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
