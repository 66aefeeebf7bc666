import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { cpus, totalmem } from 'node:os';

export function httpRequest(method, path, headers = {}, body = '') {
  const all = { host: 'localhost', 'user-agent': 'AntennaPod/3.8.0', ...headers };
  if (body) all['content-length'] = Buffer.byteLength(body);
  const lines = Object.entries(all).map(([name, value]) => `${name}: ${value}\r\n`);
  return `${method} ${path} HTTP/1.1\r\n${lines.join('')}\r\n${body}`;
}

/**
 * A kept-alive connection that does no more than find where each reply ends.
 * A heavier client would slow the bare route most, and so flatter every ratio.
 */
export async function connection(url) {
  const socket = connect({ host: '127.0.0.1', port: Number(new URL(url).port), noDelay: true });
  await once(socket, 'connect');
  let pending;
  socket.on('error', (error) => pending?.reject(error));
  socket.on('data', (chunk) => {
    if (pending.left === undefined) {
      const end = chunk.indexOf('\r\n\r\n');
      const head = chunk.toString('latin1', 0, end);
      if (!head.startsWith('HTTP/1.1 200')) return pending.reject(new Error(`Not a 200: ${chunk}`));
      pending.left = end + 4 + Number(/content-length: (\d+)/i.exec(head)?.[1] ?? Infinity);
    }
    pending.left -= chunk.length;
    if (pending.left === 0 || (pending.left === Infinity && /(^|\n)0\r\n\r\n$/.test(chunk.subarray(-6).toString()))) {
      pending.resolve(performance.now() - pending.start);
    }
  });
  return {
    /** Resolves with the milliseconds that the whole reply took. */
    send(request) {
      return new Promise((resolve, reject) => {
        pending = { resolve, reject, start: performance.now(), left: undefined };
        socket.write(request);
      });
    },
    close: () => socket.destroy(),
  };
}

export const CONNECTIONS = 8;

export const connections = (url) => Promise.all(Array.from({ length: CONNECTIONS }, () => connection(url)));

/** Requests a second. Each connection asks `nextRequest`, with its own number, as soon as it has a reply. */
async function throughput(url, nextRequest, seconds) {
  const open = await connections(url);
  const start = performance.now();
  let count = 0;
  await Promise.all(
    open.map(async ({ send, close }, index) => {
      for (; performance.now() - start < seconds * 1000; count++) await send(nextRequest(index));
      close();
    }),
  );
  return count / ((performance.now() - start) / 1000);
}

/** Runs each kind of work in turn, several times over, so that a busy moment spoils none of the medians. */
export async function medianRates(kinds, { rounds = 5, seconds = 2 } = {}) {
  const rates = kinds.map(() => []);
  for (let round = 0; round <= rounds; round++) {
    for (const [index, { url, next }] of kinds.entries()) rates[index].push(await throughput(url, next, seconds));
  }
  return rates.map(([_warmUp, ...measured]) => median(measured));
}

export const median = (values) => values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];

/** The most memory that a process has held, in MB. */
export const peakMemory = (pid) =>
  Math.round(/VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1] / 1024);

export const hardware = () =>
  `${cpus().length} × ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GB, Node ${process.versions.node}`;

let played = 0;

/** Plays that no server has seen, each of an episode of its own, over ten feeds. */
export function newPlays(count) {
  return Array.from({ length: count }, () => ({
    podcast: `https://feeds.example.org/show-${++played % 10}/feed.xml`,
    episode: `https://media.example.org/show-${played % 10}/episodes/${played}.mp3`,
    guid: `7c9e6679-7425-40de-944b-${String(played).padStart(12, '0')}`,
    device: 'phone',
    action: 'play',
    timestamp: new Date(1_740_000_000_000 + played * 1000).toISOString().slice(0, 19),
    started: 0,
    position: 1 + (played % 3600),
    total: 3600,
  }));
}

let replayed = 0;

/** Later plays of episodes that the server knows. */
export const playsAgain = (known, count) =>
  Array.from({ length: count }, () => ({ ...known[++replayed % known.length], timestamp: 1_760_000_000 + replayed }));
