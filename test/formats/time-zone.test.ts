import * as fc from 'fast-check';
import { isTimeZone, weekStarts } from '../../src/formats/time-zone.ts';

const seconds = (iso) => Date.parse(iso) / 1000;

test('a week in which the clocks change is an hour longer or shorter', () => {
  expect(weekStarts(seconds('2025-03-12T00:00Z'), 'America/Los_Angeles', 2)).toEqual([
    seconds('2025-03-03T08:00Z'),
    seconds('2025-03-10T07:00Z'),
  ]);
});

test('a week begins with Monday’s first second, also where midnight is skipped', () => {
  const zones = ['Asia/Tehran', 'Asia/Kathmandu', 'America/Santiago', 'Pacific/Kiritimati', 'Australia/Lord_Howe'];
  const check = (timeZone, time) => {
    const { format } = new Intl.DateTimeFormat('en', { timeZone, weekday: 'short' });
    const starts = weekStarts(time, timeZone, 12);
    for (const start of starts) expect([format(start * 1000 - 1), format(start * 1000)]).toEqual(['Sun', 'Mon']);
    expect(time - starts[11]).toBeGreaterThanOrEqual(0);
    expect(time - starts[11]).toBeLessThan(7 * 86_400 + 3600);
  };
  fc.assert(fc.property(fc.constantFrom(...zones), fc.integer({ min: 1e9, max: 2e9 }), check), {
    seed: 1,
    examples: [['Asia/Tehran', seconds('2021-03-23T00:00Z')]],
  });
});

test.each(['', 'Mars/Olympus', '<b>', 7, null, ['UTC']])('%p is no time zone', (name) => {
  expect(isTimeZone(name)).toBe(false);
});
