import { execFileSync } from 'node:child_process';
import * as fc from 'fast-check';
import { formatTime, parseTime } from '../../src/formats/time.ts';
import { damaged, seeded } from './helpers.ts';

const unix = (time: string) => Date.parse(`${time}Z`) / 1000;

test.each([
  ...['2026-03-01T08:00:00', '2026-03-01 08:00:00', '2026-03-01t08:00:00z', ' 2026-03-01T08:00:00Z\n'],
  ...['2026-03-01T08:00:00.999999999Z', '2026-03-01T08:00:00,5', '2026-03-01T08:00', '2026-03-01T08'],
  ...['2026-03-01T09:00:00+01:00', '2026-03-01T03:00:00-0500', '2026-03-01T10:00+02', '2026-03-01 13:30:00 +05:30'],
  ...['20260301T080000', '20260301T090000+0100', '2026-W09-7T08:00:00', '2026W097T08', '2026-060T08:00', '2026060T08'],
  ...['2026-03-01T08.5+00:30', '2026-02-28T24:00:00-08:00', '2026-03-01T07:59:60Z', '2026-03-01 08:00:00 UTC'],
  ...[1772352000, 1772352000.9, '1772352000', '1772352000.5'],
])('reads %j', (value) => {
  expect(parseTime(value)).toBe(unix('2026-03-01T08:00:00'));
});

test.each([
  ['2026-03-01', '2026-03-01T00:00:00'],
  ['20260301', '2026-03-01T00:00:00'],
  ['2026-03', '2026-03-01T00:00:00'],
  ['2026-W01', '2025-12-29T00:00:00'],
  ['2026-W53-7', '2027-01-03T00:00:00'],
  ['2024-366', '2024-12-31T00:00:00'],
  ['2000-02-29T08:00.5', '2000-02-29T08:00:30'],
  ['0001-01-01T00:00:00', '0001-01-01T00:00:00'],
  ['0', '1970-01-01T00:00:00'],
])('reads %s as %s', (value, time) => {
  expect(parseTime(value)).toBe(unix(time));
});

test.each([
  ...['2026-02-29', '2100-02-29', '2026-04-31', '2026-13-01', '2026-00-10', '2026-03-00', '2025-W53-1', '2026-W10-8'],
  ...['2026-366', '2026-03-01T24:00:01', '2026-03-01T08:60', '2026-03-01T08:00:61', '2026-03-01T08:00+24:00'],
  ...['0000-12-31', '9999-12-31T23:00:00-02:00', '2026-03T08', '', 'yesterday', '01/03/2026', '1e9'],
  ...[1772352000000, NaN, Infinity, null, undefined, true, {}],
])('does not read %j', (value) => {
  expect(parseTime(value)).toBeUndefined();
});

test("the server's time zone changes nothing", () => {
  const script = `import { formatTime, parseTime } from './src/formats/time.ts';
    const seconds = parseTime('2026-03-01T08:00:00');
    process.stdout.write(seconds + ' ' + formatTime(seconds));`;
  const output = execFileSync(process.execPath, ['--input-type=module', '-e', script], { env: { TZ: 'America/Lima' } });
  expect(String(output)).toBe('1772352000 2026-03-01T08:00:00');
});

test('every time is written as Date writes it, and read back', () => {
  const anyTime = fc.integer({ min: unix('0001-01-01T00:00:00'), max: unix('9999-12-31T23:59:59') });
  const nearLeapDay = fc
    .tuple(fc.constantFrom('1900', '2000', '2024', '2026', '2100'), fc.integer({ min: -90_000, max: 10 }))
    .map(([year, shift]) => unix(`${year}-03-01T00:00:00`) + shift);
  fc.assert(
    fc.property(fc.oneof(anyTime, nearLeapDay), (seconds) => {
      expect(formatTime(seconds)).toBe(new Date(seconds * 1000).toISOString().slice(0, 19));
      expect(parseTime(formatTime(seconds))).toBe(seconds);
    }),
    { ...seeded, numRuns: 3000 },
  );
});

test('a damaged time is whole seconds or unreadable', () => {
  fc.assert(
    fc.property(damaged('2026-03-01T08:00:00.123+01:00'), (bytes) => {
      expect(Number.isInteger(parseTime(String(bytes)) ?? 0)).toBe(true);
    }),
    seeded,
  );
});
