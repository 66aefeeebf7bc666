import { LRUCache } from 'lru-cache';

/** Making a format takes far longer than using one, and a feed repeats its zone. */
const formats = new LRUCache<string, Intl.DateTimeFormat | false>({
  max: 50,
  memoMethod(timeZone) {
    try {
      return new Intl.DateTimeFormat('en', { timeZone, timeZoneName: 'longOffset' });
    } catch {
      return false;
    }
  },
});

/** Unix seconds from a clock's reading, taken as UTC, in a zone such as `Europe/Paris`. An unknown zone is UTC. */
export function inZone(reading: number, zone: string): number {
  const format = formats.memo(zone);
  if (!format) return reading;
  const offsetAt = (seconds: number): number => {
    const [, sign = '+', hours = 0, minutes = 0] = /GMT([+-])(\d\d):(\d\d)/.exec(format.format(seconds * 1000)) ?? [];
    return (sign === '+' ? 60 : -60) * (Number(hours) * 60 + Number(minutes));
  };
  // The first guess may lie on the other side of a change of the clocks.
  return reading - offsetAt(reading - offsetAt(reading));
}
