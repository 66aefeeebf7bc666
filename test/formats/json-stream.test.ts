import * as fc from 'fast-check';
import { readJsonParts } from '../../src/formats/json-stream.ts';

async function read(text, size = 7) {
  async function* chunks(bytes) {
    for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
  }
  const members = new Map();
  for await (const parts of readJsonParts(chunks(Buffer.from(text)), 'It')) {
    for (const { key, value, index } of parts) {
      if (index === undefined) members.set(key, value);
      else members.get(key)[index] = value;
    }
  }
  return JSON.stringify(Object.fromEntries(members));
}

const objects = fc.dictionary(fc.string(), fc.jsonValue({ maxDepth: 3, stringUnit: 'grapheme' }));

test('any object is read as JSON.parse reads it, however it is cut into chunks', async () => {
  const property = fc.asyncProperty(
    objects,
    fc.nat(2),
    fc.integer({ min: 1, max: 50 }),
    async (value, indent, size) => {
      const text = ' '.repeat(1024) + JSON.stringify(value, null, indent);
      expect(await read(text, size)).toBe(JSON.stringify(value));
    },
  );
  await fc.assert(property, { seed: 5, numRuns: 100 });
});

test('a changed character is refused exactly when JSON.parse refuses it', async () => {
  const whole = '{"a":[1,{"b":[]},"]\\""],"c":{"d":[2]},"e":[],"f":3}';
  for (let at = 0; at < whole.length; at++) {
    for (const character of ['', ...'{}[],:" 1']) {
      const text = whole.slice(0, at) + character + whole.slice(at + 1);
      const expected = await (async () => JSON.stringify(JSON.parse(text)))().catch(() => 400);
      expect([text, await read(text).catch((error) => error.status)]).toEqual([text, expected]);
    }
  }
});

test.each([
  [' \n', 'It is empty.'],
  ['[1]', 'It is not a JSON object.'],
  ['{"a":[\n1,\n2', 'It is cut off at line 3.'],
  ['{"a":1}\n{"a":2}', 'not valid JSON at or before line 2'],
  ['{"a":[1,]}', 'not valid JSON'],
  ['{"a":1,}', 'not valid JSON'],
  [`{"a":${'['.repeat(100)}`, 'nested too deeply'],
])('%j is refused', (text, message) => expect(read(text)).rejects.toThrow(message));
