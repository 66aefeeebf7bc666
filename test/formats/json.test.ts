import * as fc from 'fast-check';
import { parseJson } from '../../src/formats/json.ts';
import { expectValueOrRefusal, refusalOf, savedAs, seeded, utf8 } from './helpers.ts';

const outcome = (text: string) => refusalOf(() => parseJson(utf8(text)));
const arrayOf = (member: string, count: number) => `[${Array(count).fill(member).join()}]`;

test.each(savedAs)('reads %s', (_, save) => {
  expect(parseJson(save('{"title":\n"Café"}'))).toEqual({ title: 'Café' });
});

test('reads whatever JSON.stringify writes', () => {
  fc.assert(
    fc.property(fc.json({ stringUnit: 'binary' }), (text) => {
      expect(parseJson(utf8(text))).toEqual(JSON.parse(text));
    }),
    seeded,
  );
});

test.each(['', ' \n', '[1,', '{"a":"b', "['a']", ']]]', 'add=x'])('refuses %j', (text) => {
  expect(outcome(text)).toMatch(/^400 invalid_request/);
});

test('a refusal says where the fault is, and does not quote the body', () => {
  expect(outcome('{\n"a" "secret"}')).toContain('line 2 column 5');
  expect(outcome('[secret]')).not.toContain('secret');
});

test('takes 64 levels and no more', () => {
  expect(outcome('['.repeat(64) + ']'.repeat(64))).toBe('accepted');
  expect(outcome('['.repeat(65) + ']'.repeat(65))).toMatch(/limit_exceeded.*64 levels/);
});

test('takes 50,000 members in each array or object and no more', () => {
  expect(outcome(arrayOf(arrayOf('{"a":1,"b":2}', 50_000), 2))).toBe('accepted');
  expect(outcome(arrayOf('{}', 50_001))).toMatch(/limit_exceeded.*50,000/);
  expect(outcome(`{${Array(50_001).fill('"a":[]').join()}}`)).toMatch(/limit_exceeded.*50,000/);
});

test('takes a million values and no more', () => {
  expect(outcome(arrayOf(arrayOf('[]', 1000), 999))).toBe('accepted');
  expect(outcome(arrayOf(arrayOf('0', 999), 1000))).toMatch(/limit_exceeded.*1,000,000/);
});

test('brackets, commas and quotes inside strings do not count', () => {
  const value = ['\\', '"[,'.repeat(60_000), '\\"'];
  expect(parseJson(utf8(JSON.stringify(value)))).toEqual(value);
});

test('damaged JSON gives a value or a refusal', () => {
  expectValueOrRefusal('[{"podcast":"https://example.org/é","note":"a\\"b\\\\","at":[1,2.5,null]}]', parseJson);
});
