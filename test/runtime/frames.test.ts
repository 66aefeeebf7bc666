import { PassThrough, Readable } from 'node:stream';
import { readFrames, writeFrame } from '../../src/runtime/frames.ts';

test.each([1, 3, 100])('messages come out whole from pieces of %i bytes, and a cut one not at all', async (size) => {
  const pipe = new PassThrough();
  for (const text of ['tea', '', 'and a slice of cake', 'cut']) writeFrame(pipe, Buffer.from(text));
  const bytes = Buffer.concat(await pipe.end().toArray()).subarray(0, -1);
  const pieces = Array.from({ length: Math.ceil(bytes.length / size) }, (_, n) =>
    bytes.subarray(n * size, (n + 1) * size),
  );
  expect((await Array.fromAsync(readFrames(Readable.from(pieces)))).map(String)).toEqual([
    'tea',
    '',
    'and a slice of cake',
  ]);
});
