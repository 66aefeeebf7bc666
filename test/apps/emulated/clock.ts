/** Unix seconds that pass only when a test says so. */
export interface ManualClock {
  now: () => number;
  advance: (seconds: number) => void;
  reset: () => void;
}

export const MINUTE = 60;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

export function manualClock(start = Date.UTC(2026, 2, 1, 8) / 1000): ManualClock {
  let time = start;
  return { now: () => time, advance: (seconds) => void (time += seconds), reset: () => void (time = start) };
}

/** `2026-03-01T08:00:00`: UTC, with nothing to say so. */
export function toBareTime(seconds: number): string {
  return new Date(seconds * 1000).toISOString().slice(0, 19);
}

/** Reads a bare time as the wall clock of a zone that is `utcOffset` seconds east of UTC; NaN if it has a suffix. */
export function fromBareTime(text: string, utcOffset = 0): number {
  return Date.parse(`${text}+00:00`) / 1000 - utcOffset;
}
