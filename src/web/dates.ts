import { localDate } from '../formats/time-zone.ts';
import { DAY, HOUR, MINUTE } from '../formats/time.ts';
import { count } from './wording.ts';

const MONTHS = ['Jan', 'Feb', 'Mar', 'Apr', 'May', 'Jun', 'Jul', 'Aug', 'Sep', 'Oct', 'Nov', 'Dec'];

/** How times read in one zone. Every template can call these, in the zone of its visitor. */
export interface Dates {
  /** Such as "2 Mar", with the year unless it is that of `now`. */
  day: (time: number, now?: number) => string;
  /** Such as "21:05". */
  timeOfDay: (time: number) => string;
  /** Such as "3 hours ago", and after two weeks the day. */
  ago: (time: number, now: number) => string;
}

export function datesIn(zone: string): Dates {
  function day(time: number, now: number = time): string {
    const date = localDate(time, zone);
    const year = date.getUTCFullYear() === localDate(now, zone).getUTCFullYear() ? '' : ` ${date.getUTCFullYear()}`;
    return `${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]}${year}`;
  }

  function ago(time: number, now: number): string {
    const seconds = now - time;
    if (seconds < MINUTE) return 'just now';
    if (seconds < HOUR) return `${Math.floor(seconds / MINUTE)} min ago`;
    if (seconds < DAY) return `${count(Math.floor(seconds / HOUR), 'hour')} ago`;
    return seconds < 14 * DAY ? `${count(Math.floor(seconds / DAY), 'day')} ago` : day(time, now);
  }

  return { day, ago, timeOfDay: (time) => localDate(time, zone).toISOString().slice(-13, -8) };
}
