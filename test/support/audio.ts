/** A mock host's answer with a quiet tone, as 8-bit WAV. */
export function audio({ ranges = true, seconds = 120 } = {}) {
  const file = Buffer.alloc(44 + seconds * 8000);
  for (let at = 44; at < file.length; at++) file[at] = 128 + Math.round(4 * Math.sin(at / 3));
  file.write('RIFF....WAVEfmt ');
  file.write('data', 36);
  const numbers = { 4: file.length - 8, 16: 16, 20: 0x10001, 24: 8000, 28: 8000, 32: 0x80001, 40: file.length - 44 };
  for (const [offset, value] of Object.entries(numbers)) file.writeUInt32LE(value, Number(offset));
  return (req, res) => {
    const from = ranges ? Number(/\d+/.exec(req.headers.range ?? '0')[0]) : 0;
    const range = ranges && {
      'accept-ranges': 'bytes',
      'content-range': `bytes ${from}-${file.length - 1}/${file.length}`,
    };
    res
      .writeHead(ranges ? 206 : 200, { 'content-type': 'audio/wav', 'content-length': file.length - from, ...range })
      .end(file.subarray(from));
  };
}
