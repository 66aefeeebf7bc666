import * as fc from 'fast-check';
import { parseDuration, parseFeedDate } from '../../../src/formats/feed/dates.ts';
import { seeded } from '../helpers.ts';

test.each([
  ...['Mon, 2 Mar 2026 09:00:00 PST', 'Mon, 02 Mar 2026 18:00:00 +0100', 'Mon, 02 Mar 26 17:00 GMT'],
  ...['Thursday,2 March 2026 12:00:00 EST', '2 MAR 2026 19:00:00 CEST', 'Mon, 02 Mar 2026 22:30:00 GMT+5:30'],
  ...['Mon, 02 Mar 2026 09:00:00 -0800 (PST)', 'Mon, 02-Mar-2026 17:00:00 XYZ', 'Mon Mar 2 17:00:00 UTC 2026'],
  ...['Mon Mar 2 17:00:00 2026', 'March 2nd, 2026 5:00 p.m.', 'Mar 2, 2026 12:00 PM EST', 'lun., 02 mars 2026 17:00'],
  ...['Mo, 02 Mär 2026 18:00:00 MEZ', '2026-03-02T17:00:00.5Z', '2026-03-02 09:00:00 PST', '2026/3/2 17:0:0'],
  ...['02.03.2026 17:00', '\n 1772470800 ', '2026-3-2T17:00:00Z'],
])('reads the date %j', (text) => {
  expect(parseFeedDate(text)).toBe(Date.parse('2026-03-02T17:00:00Z') / 1000);
});

test.each(['14 Apr 2026', 'mar., 14 avr. 2026', '14/04/2026', '4/14/2026', '20260414', 'Apr 14 2026 12:00 am'])(
  'reads the day %j',
  (text) => {
    expect(parseFeedDate(text)).toBe(Date.parse('2026-04-14') / 1000);
  },
);

test.each([
  ['Tue, 03 Feb 2026 20:00:00 America/Los_Angeles', '2026-02-04T04:00Z'],
  ['Fri, 03 Jul 2026 20:00:00 America/Argentina/Buenos_Aires', '2026-07-03T23:00Z'],
  ['2026-03-08 03:30 US/Pacific', '2026-03-08T10:30Z'],
  ['3 Feb 2026 20:00 Europe/Marseille', '2026-02-03T20:00Z'],
  ['2026-02-03T20:00:00+01:00[Europe/Paris]', '2026-02-03T19:00Z'],
  ['Tue Feb 3 20:00:00 2026 EST', '2026-02-04T01:00Z'],
  ['Tue Feb 3 20:00:00 2026 -0500', '2026-02-04T01:00Z'],
  ['23.02.26', '2026-02-23T00:00Z'],
  ['02/23/26 20:00:00', '2026-02-23T20:00Z'],
  ['Tue, 03 Feb 2026 15:30:00 -3000', '2026-02-03T15:30Z'],
])('%j is %s', (text, time) => expect(parseFeedDate(text)).toBe(Date.parse(time) / 1000));

test.each([
  '',
  'soon',
  '02/03/26',
  '26-02-23',
  '0',
  '2026',
  '31 Feb 2026',
  '02/03/2026',
  'March 2026',
  '2 Mar 2026 25:00',
  'Mar 2 17:00',
])('the date %j is unknown', (text) => {
  expect(parseFeedDate(text)).toBeUndefined();
});

test('reads any date as Date writes it', () => {
  fc.assert(
    fc.property(fc.integer({ min: 0, max: 2 ** 32 }), (seconds) => {
      expect(parseFeedDate(new Date(seconds * 1000).toUTCString())).toBe(seconds);
    }),
    seeded,
  );
});

test.each(['3723', ' 3722.6 ', '62:03', '01:02:03', '1:2:3.000', '1h 2m 3s', 'PT1H2M3S', '62 min 3 sec'])(
  'reads the duration %j',
  (text) => {
    expect(parseDuration(text)).toBe(3723);
  },
);

test.each(['', '00:00', '-5', 'long', '1:2:3:4', '99999999999'])('the duration %j is unknown', (text) => {
  expect(parseDuration(text)).toBeUndefined();
});
