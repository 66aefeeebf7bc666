import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { gzipSync } from 'node:zlib';
import { basic } from '../support/client.ts';
import { launcher } from '../support/command.ts';
import { ann, batch, countOf, EPISODES, withProcess } from './support.ts';

const MB = 2 ** 20;

async function open(url, text) {
  const socket = connect(Number(new URL(url).port), '127.0.0.1').on('error', () => {});
  await once(socket, 'connect');
  socket.write(text);
  return socket;
}

const head = (method, more = '') =>
  `${method} /api/2/episodes/ann.json HTTP/1.1\r\nHost: x\r\nAuthorization: ${basic(ann)}\r\n${more}\r\n`;
const many = (count, make) => Promise.all(Array.from({ length: count }, make));

test('slow and abandoned connections hold up nobody, store nothing, and are closed in the end', () =>
  withProcess({}, async ({ server, app }) => {
    await app.upload(...batch('history', 9000));
    // Valid JSON, so that only the missing last byte shows it to be unfinished.
    const body = JSON.stringify(batch('abandoned', 5));
    const silent = await many(200, () => open(server.url, 'GET /clientconfig.json HTTP/1.1\r\nHost: x\r\n'));
    const uploads = await many(50, () =>
      open(server.url, head('POST', `Content-Length: ${body.length + 1}\r\n`) + body),
    );
    const downloads = await many(20, () => open(server.url, head('GET')));
    await Promise.all(downloads.map((socket) => once(socket, 'readable')));

    await app.upload(...batch('meanwhile', 5));
    for (const socket of [...uploads, ...downloads]) socket.destroy();
    await Promise.all(silent.map((socket) => socket.closed || once(socket.resume(), 'close')));

    expect([await countOf(app, 'meanwhile'), await countOf(app, 'abandoned')]).toEqual([5, 0]);
    expect(server.output.stdout).not.toContain('"level":"error"');
  }));

test('gzip bombs and every limit, eight at a time, are refused under a memory cap', () => {
  const command = [process.execPath, '--max-old-space-size=160', launcher];
  return withProcess({ command }, async ({ app, server: { child } }) => {
    // Buffers live outside the heap, so the kernel caps those. V8 has by now reserved much that it never uses.
    const reserved = 1024 * /VmData:\s+(\d+)/.exec(readFileSync(`/proc/${child.pid}/status`, 'utf8'))[1];
    execFileSync('prlimit', [`--pid=${child.pid}`, `--data=${reserved + 300 * MB}`]);
    const gzip = { 'content-encoding': 'gzip' };
    const OPML = '/subscriptions/U/phone.opml';
    const gigabyte = Buffer.concat(Array(64).fill(gzipSync(Buffer.alloc(16 * MB, ' '))));
    const cases = [
      ['POST', EPISODES, gigabyte, gzip, 413, '16 MB'],
      ['PUT', OPML, gigabyte, gzip, 413, '16 MB'],
      ['POST', EPISODES, Buffer.alloc(17 * MB, ' '), {}, 413, '16 MB'],
      ['POST', EPISODES, `[${'{},'.repeat(5_000_000)}{}]`, {}, 400, '50,000'],
      ['POST', EPISODES, `[${`[${'[],'.repeat(999)}[]],`.repeat(5000)}[]]`, {}, 400, '1,000,000'],
      ['POST', EPISODES, '['.repeat(15 * MB), {}, 400, '64'],
      ['PUT', OPML, `<opml><body>${'<outline>'.repeat(MB)}`, {}, 400, '64'],
      ['PUT', '/subscriptions/U/phone.txt', 'http://a.example/\n'.repeat(800_000), {}, 400, '50,000'],
      ['PUT', '/subscriptions/U/phone.txt', `http://a.example/${'x'.repeat(15 * MB)}`, {}, 400, '8,192'],
      ['POST', '/api/2/settings/U/account.json', `{"set":{"a":"${'x'.repeat(15 * MB)}"}}`, {}, 413, '64 KB'],
    ];
    await app.changes();
    for (const [method, path, body, headers, status, named] of cases) {
      const bytes = Buffer.from(body);
      for (const reply of await many(8, () => app.request(method, path, bytes, headers))) {
        expect(reply.body).toMatchObject({ status, message: expect.stringContaining(named) });
      }
    }
    // The largest upload that is allowed still fits.
    await app.ok('POST', EPISODES, batch('largest', 50_000));
    expect(await countOf(app, 'largest')).toBe(50_000);
  });
});
