// In seconds, as all times are.
export const MINUTE = 60;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;
export const WEEK = 7 * DAY;

const earliest = -62_135_596_800; // 0001-01-01T00:00:00
const latest = 253_402_300_799; // 9999-12-31T23:59:59

// The calendar counts from 1 March of year 0, which puts each leap day at the end of its year.
const epochDay = 719_468;
const daysBeforeYear = (year: number): number =>
  year * 365 + Math.floor(year / 4) - Math.floor(year / 100) + Math.floor(year / 400);
const daysBeforeMonth = (monthsAfterMarch: number): number => Math.floor((153 * monthsAfterMarch + 2) / 5);

function daysSinceEpoch(year: number, month: number, date: number): number {
  return daysBeforeYear(month < 3 ? year - 1 : year) + daysBeforeMonth((month + 9) % 12) + date - 1 - epochDay;
}

const isoDate = /(\d{4})(?:-?(\d\d)-?(\d\d)|-?W(\d\d)(?:-?(\d))?|-?(\d{3})|-(\d\d))/;
const isoClock = /(\d\d)(?::?(\d\d)(?::?(\d\d))?)?(?:[.,](\d+))?/;
const isoZone = /Z|UTC|GMT|([+\u2212-])(\d\d)(?::?(\d\d))?/;
const iso = new RegExp(`^${isoDate.source}(?:[T ]${isoClock.source})? ?(?:${isoZone.source})?$`, 'i');

/** Whole Unix seconds from any ISO 8601 form (zoneless is UTC) or from Unix seconds. */
export function parseTime(value: unknown): number | undefined {
  const seconds = typeof value === 'string' ? parseText(value.trim()) : value;
  if (typeof seconds !== 'number') return undefined;
  const whole = Math.floor(seconds);
  return whole >= earliest && whole <= latest ? whole : undefined;
}

function parseText(text: string): number {
  const seconds = parseIso(text);
  // Digits that spell a date, such as 20260301, are one: as Unix seconds they would fall in the early 1970s.
  return Number.isNaN(seconds) && /^-?\d+(\.\d+)?$/.test(text) ? Number(text) : seconds;
}

/** NaN stands for an impossible part here, so that it spoils the sum. */
function parseIso(text: string): number {
  const match = iso.exec(text);
  if (!match) return NaN;
  const [, year, month, date, week, weekday, ordinal, onlyMonth, hour, minute, second, fraction, sign, ...zone] = match;
  if (onlyMonth && text.length > 'YYYY-MM'.length) return NaN;
  let days: number;
  if (week) days = weekDate(Number(year), Number(week), Number(weekday ?? 1));
  else if (ordinal) days = ordinalDate(Number(year), Number(ordinal));
  else days = calendarDate(Number(year), Number(month ?? onlyMonth), Number(date ?? 1));
  return days * DAY + timeOfDay(hour, minute, second, fraction) - zoneOffset(sign, zone[0], zone[1]);
}

function calendarDate(year: number, month: number, date: number): number {
  const days = daysSinceEpoch(year, month, date);
  const nextMonth = month === 12 ? daysSinceEpoch(year + 1, 1, 1) : daysSinceEpoch(year, month + 1, 1);
  return month >= 1 && month <= 12 && date >= 1 && days < nextMonth ? days : NaN;
}

function ordinalDate(year: number, ordinal: number): number {
  const days = daysSinceEpoch(year, 1, ordinal);
  return ordinal >= 1 && days < daysSinceEpoch(year + 1, 1, 1) ? days : NaN;
}

function weekDate(year: number, week: number, weekday: number): number {
  const days = firstMonday(year) + (week - 1) * 7 + weekday - 1;
  return week >= 1 && weekday >= 1 && weekday <= 7 && days < firstMonday(year + 1) ? days : NaN;
}

/** Week 1 is the one that holds 4 January, and day 0 was a Thursday. */
function firstMonday(year: number): number {
  return Math.floor((daysSinceEpoch(year, 1, 4) + 3) / 7) * 7 - 3;
}

function timeOfDay(hour = '0', minute?: string, second?: string, fraction?: string): number {
  const minutes = Number(minute ?? 0);
  const seconds = Number(second ?? 0);
  const extra = fraction && !second ? Math.floor(Number(`.${fraction}`) * (minute ? 60 : 3600) + 1e-9) : 0;
  const total = Number(hour) * 3600 + minutes * 60 + seconds + extra;
  // 24:00:00 and leap seconds are both legal.
  return minutes < 60 && seconds <= 60 && total <= DAY ? total : NaN;
}

function zoneOffset(sign?: string, hours = '0', minutes = '0'): number {
  if (!sign) return 0;
  if (Number(hours) > 23 || Number(minutes) > 59) return NaN;
  return (sign === '+' ? 60 : -60) * (Number(hours) * 60 + Number(minutes));
}

const tens = (number: number): number => 0x30 + (Math.floor(number / 10) % 10);
const units = (number: number): number => 0x30 + (number % 10);
const [dash, letterT, colon] = [0x2d, 0x54, 0x3a];

/** `2026-03-01T08:00:00`, by arithmetic because a reply holds thousands and `Date` is several times slower. */
export function formatTime(seconds: number): string {
  const days = Math.floor(seconds / DAY) + epochDay;
  let marchYear = Math.floor(days / 365.2425) + 1;
  while (daysBeforeYear(marchYear) > days) marchYear--;
  const dayOfYear = days - daysBeforeYear(marchYear);
  const monthsAfterMarch = Math.floor((5 * dayOfYear + 2) / 153);
  const date = dayOfYear - daysBeforeMonth(monthsAfterMarch) + 1;
  const month = ((monthsAfterMarch + 2) % 12) + 1;
  const year = month < 3 ? marchYear + 1 : marchYear;
  const century = Math.floor(year / 100);
  const clock = Math.floor(seconds - (days - epochDay) * DAY);
  const hour = Math.floor(clock / 3600);
  const minute = Math.floor(clock / 60) % 60;
  const second = clock % 60;
  // prettier-ignore
  return String.fromCharCode(
    tens(century), units(century), tens(year), units(year), dash,
    tens(month), units(month), dash,
    tens(date), units(date), letterT,
    tens(hour), units(hour), colon,
    tens(minute), units(minute), colon,
    tens(second), units(second),
  );
}
