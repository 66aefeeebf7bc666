import { once } from 'node:events';
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';

/** A podcast host on loopback. `serve` gives a path a body or a handler, and returns its URL. */
export async function startMockHost() {
  const answers = new Map();
  const requests = [];
  const server = createServer((req, res) => {
    requests.push({ path: req.url, headers: req.headers });
    const answer = answers.get(req.url);
    if (typeof answer === 'function') return answer(req, res);
    res.writeHead(answer === undefined ? 404 : 200).end(answer);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${server.address().port}`;
  return {
    url,
    server,
    requests,
    requestsFor: (path) => requests.filter((request) => request.path === path),
    serve: (path, answer) => (answers.set(path, answer), url + path),
    close: () => (server.closeAllConnections(), once(server.close(), 'close')),
  };
}

/** A new host for each test. */
export function useMockHost() {
  const host = {};
  beforeEach(async () => void Object.assign(host, await startMockHost()));
  afterEach(() => host.close());
  return host;
}

export const reply =
  (status, headers = {}, body = '') =>
  (_req, res) =>
    res.writeHead(status, headers).end(body);

export const redirect = (status, location) => reply(status, { location });

export const hang = () => {};

/** Media is never fetched, so its URLs need no host. */
export const mediaUrl = (n) => `https://media.example/${n}.mp3`;

/** Episode `n`, released on day `n` of 2025. */
export const item = (
  n,
  { title = `Episode ${n}`, date = new Date(Date.UTC(2025, 0, n)).toUTCString(), more = '' } = {},
) =>
  `<item><title>${title}</title><guid>g${n}</guid><pubDate>${date}</pubDate><enclosure url="${mediaUrl(n)}" type="audio/mpeg"/>${more}</item>`;

export const items = (from, to) => Array.from({ length: to - from + 1 }, (_, n) => item(to - n)).join('');

export const rss = (title, rest = '') =>
  `<?xml version="1.0"?><rss xmlns:itunes="http://www.itunes.com/dtds/podcast-1.0.dtd"><channel><title>${title}</title>${rest}</channel></rss>`;

/** Waits for background work: resolves with the first truthy result. */
export async function eventually(check, seconds = 60) {
  for (const end = Date.now() + seconds * 1000; Date.now() < end; await sleep(50)) {
    const result = await check();
    if (result) return result;
  }
  throw new Error(`Still false after ${seconds} s: ${check}`);
}
