import { text } from 'node:stream/consumers';
import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from 'node:zlib';
import { guardedLookup, isPublicAddress } from '../../src/outbound/address-guard.ts';
import { isMeantFor } from '../../src/outbound/credentials.ts';
import { guardedFetch } from '../../src/outbound/guarded-fetch.ts';
import { hang, redirect, reply, useMockHost } from '../support/mock-host.ts';

const host = useMockHost();
const other = useMockHost();
const get = (url, options = {}) =>
  guardedFetch(url, { allowPrivate: true, timeoutMs: 20_000, maxBytes: 65_536, ...options }, async (answer) => ({
    ...answer,
    text: await text(answer.body),
  }));

test.each(
  `127.0.0.1 0.0.0.0 10.1.2.3 172.16.0.1 192.168.1.1 169.254.0.9 100.64.0.1 224.0.0.1 255.255.255.255 :: ::1 fe80::1
  fe80::1%eth0 fc00::1 fec0::1 ff02::1 ::ffff:127.0.0.1 ::ffff:a00:1 ::7f00:1 64:ff9b::a00:1 64:ff9b:1::1
  2002:c0a8:101::1 2001::1 0177.0.0.1 nonsense`.split(/\s+/),
)('%s is not a public address', (address) => expect(isPublicAddress(address)).toBe(false));

test.each(['93.184.216.34', '2606:2800:220:1::1', '::ffff:93.184.216.34', '64:ff9b::5db8:d822', '2002:5db8:d822::1'])(
  '%s is a public address',
  (address) => expect(isPublicAddress(address)).toBe(true),
);

test('a socket is given only the public addresses of a name', async () => {
  const found = ['10.0.0.1', '93.184.216.34'].map((address) => ({ address, family: 4 }));
  const lookup = guardedLookup(async () => found, false);
  const given = await new Promise((resolve) => lookup('mixed.example', { all: true }, (_error, all) => resolve(all)));
  expect(given).toEqual([found[1]]);
});

test.each(['127.0.0.1', '2130706433', '[::ffff:127.0.0.1]', 'feeds.example'])(
  'a host on loopback, written as %s, is reached only if that is allowed',
  async (name) => {
    const url = host.serve('/f', 'hello').replace('127.0.0.1', name);
    const resolve = async () => [{ address: '127.0.0.1', family: 4 }];
    await expect(get(url, { allowPrivate: false, resolve })).rejects.toThrow('private network');
    expect(host.requests).toEqual([]);
    if (!name.includes(':')) expect((await get(url, { resolve })).text).toBe('hello');
  },
);

test('the address of a redirect is checked too', async () => {
  const options = { allowPrivate: true, timeoutMs: 20_000, maxBytes: 1024 };
  const url = host.serve('/f', (req, res) => {
    // Only the first hop is let through, standing in for a public host.
    options.allowPrivate = false;
    redirect(302, other.serve('/inside', 'secret'))(req, res);
  });
  await expect(guardedFetch(url, options, () => 'read')).rejects.toThrow('private network');
  expect([host.requests.length, other.requests.length]).toEqual([1, 0]);
});

test('only the permanent redirects before the first temporary one count as a move', async () => {
  host.serve('/d', 'here');
  host.serve('/c', redirect(301, '/d'));
  const b = host.serve('/b', redirect(302, 'c'));
  expect(await get(host.serve('/a', redirect(308, b)))).toMatchObject({
    movedTo: [b],
    url: `${host.url}/d`,
    text: 'here',
  });
});

test.each([
  ['in the URL', (url) => get(url.replace('//', '//ann:p%40ss@'))],
  ['in a header', (url) => get(url, { headers: { Authorization: `Basic ${btoa('ann:p@ss')}` } })],
])('credentials %s follow a redirect within the origin, and none beyond it', async (_name, fetchFrom) => {
  await fetchFrom(host.serve('/a', redirect(301, host.serve('/b', redirect(301, other.serve('/c', 'x'))))));
  const sent = [...host.requests, ...other.requests].map(({ headers }) => headers.authorization);
  expect(sent).toEqual([`Basic ${btoa('ann:p@ss')}`, `Basic ${btoa('ann:p@ss')}`, undefined]);
});

test.each([
  ['http://a.example/f', 'https://a.example/g', true],
  ['https://a.example/f', 'http://a.example/f', false],
  ['http://a.example:81/f', 'https://a.example/f', false],
  ['https://a.example/f', 'https://cdn.a.example/f', false],
])('whether a password for %s goes to %s: %s', (url, target, expected) =>
  expect(isMeantFor({ url }, new URL(target))).toBe(expected),
);

test.each([
  [302, '/f'],
  [301, '/gate'],
])(
  'a %d to %s that sets a cookie is followed, is no move, and the cookie lasts for that fetch',
  async (status, location) => {
    host.serve('/gate', redirect(301, '/f'));
    const url = host.serve('/f', (req, res) =>
      req.headers.cookie
        ? res.end(req.headers.cookie)
        : reply(status, { location, 'set-cookie': ['a=1', 'b=2'] })(req, res),
    );
    expect(await get(url)).toMatchObject({ text: 'a=1; b=2', movedTo: [] });
    expect((await get(host.serve('/next', (req, res) => res.end(req.headers.cookie)))).text).toBe('');
  },
);

test("a cookie stays with its host's name", async () => {
  const location = other.serve('/f', 'x').replace('127.0.0.1', 'b.example');
  const url = host.serve('/f', reply(302, { location, 'set-cookie': ['a=1', 'b=2; Domain=b.example'] }));
  await get(url.replace('127.0.0.1', 'a.example'), { resolve: async () => [{ address: '127.0.0.1', family: 4 }] });
  expect(other.requests.map(({ headers }) => headers.cookie)).toEqual([undefined]);
});

describe('through a proxy', () => {
  // The mock host is the proxy, and answers for every name itself.
  const resolve = async (name) => {
    if (name !== 'inside.example') throw new Error('There is no name server');
    return [{ address: '10.0.0.1', family: 4 }];
  };
  const viaProxy = (url, proxy = host.url) => get(url, { allowPrivate: false, proxy, resolve });

  test("a request carries the proxy's password, and its name need not resolve here", async () => {
    host.serve('http://pod.example/f', 'hello');
    expect((await viaProxy('http://pod.example/f', host.url.replace('//', '//ann:p%40ss@'))).text).toBe('hello');
    expect(host.requests[0].headers['proxy-authorization']).toBe(`Basic ${btoa('ann:p@ss')}`);
  });

  test.each(['127.0.0.1', '[::1]', 'inside.example', 'localhost', 'a.localhost.', 'nas', 'nas.lan'])(
    'a redirect to %s is refused',
    async (name) => {
      host.serve('http://pod.example/f', redirect(302, `http://${name}/`));
      await expect(viaProxy('http://pod.example/f')).rejects.toThrow('private network');
      expect(host.requests).toHaveLength(1);
    },
  );

  test('HTTPS is tunnelled, and a refusal names the setting', async () => {
    const tunnels = [];
    host.server.on('connect', (req, socket) => (tunnels.push(req.url), socket.end('HTTP/1.1 403 No\r\n\r\n')));
    await expect(viaProxy('https://pod.example/f?key=secret')).rejects.toThrow('FEEDS_PROXY');
    expect(tunnels).toEqual(['pod.example:443']);
    host.serve('http://pod.example/f', reply(407));
    await expect(viaProxy('http://pod.example/f')).rejects.toThrow('FEEDS_PROXY');
  });

  test('a proxy that hangs runs out of time', async () => {
    host.serve('http://pod.example/f', hang);
    await expect(get('http://pod.example/f', { proxy: host.url, timeoutMs: 300 })).rejects.toThrow('more than 0.3 s');
  });
});

test.each([
  ['gzip', gzipSync],
  ['deflate', deflateSync],
  ['deflate', deflateRawSync],
  ['br', brotliCompressSync],
  ['identity', gzipSync],
  ['gzip', Buffer.from],
])('a body labelled %s is decoded (%#)', async (label, encode) => {
  expect((await get(host.serve('/f', reply(200, { 'content-encoding': label }, encode('<rss/>'))))).text).toBe(
    '<rss/>',
  );
});

test.each([
  ['loops', redirect(302, '/f?key=secret'), 'The address redirects more than 10 times, or in a loop.'],
  ['leaves HTTP', redirect(302, 'gopher:x'), 'The address redirects to something that is not an http or https URL.'],
  ['is huge', 'x'.repeat(70_000), 'The answer is larger than 64 KB.'],
  ['unpacks to something huge', gzipSync(Buffer.alloc(2 ** 24)), 'The answer is larger than 64 KB.'],
  ['is a broken archive', gzipSync('x'.repeat(999)).subarray(0, 15), 'The answer is compressed wrongly.'],
  [
    'breaks off',
    (_req, res) => res.write('a', () => res.destroy()),
    'The connection closed before the answer was whole.',
  ],
])('an answer that %s fails with a reason', async (_name, answer, message) => {
  await expect(get(host.serve('/f?key=secret', answer))).rejects.toMatchObject({ message });
});

test.each([hang, (_req, res) => res.write('a')])('an answer that never ends runs out of time (%#)', async (answer) => {
  await expect(get(host.serve('/f', answer), { timeoutMs: 300 })).rejects.toThrow('The answer took more than 0.3 s.');
});

test('a name that takes for ever to resolve runs out of time', async () => {
  const resolve = () => new Promise(() => {});
  await expect(get('http://slow.example/', { timeoutMs: 300, resolve })).rejects.toThrow('more than 0.3 s');
});
