import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { connect } from 'node:net';
import { dirname } from 'node:path';
import { pipeline } from 'node:stream';
import { makeCertificate } from '../cli/certificates.ts';
import { client } from '../support/client.ts';
import { earmark, spawnServer } from '../support/command.ts';
import { newDatabase } from '../support/database.ts';
import { eventually, rss, useMockHost } from '../support/mock-host.ts';
import { idsIn, visitor } from '../support/web.ts';
import { useFolder } from '../transfer/helpers.ts';

const proxy = useMockHost();
const folder = dirname(useFolder()('certificate'));
const endings = [];
afterEach(async () => {
  for (const end of endings.splice(0).reverse()) await end();
});

async function secureHost(name) {
  const { TLS_CERT, TLS_KEY } = makeCertificate(folder, name);
  const requests = [];
  const server = createServer({ cert: readFileSync(TLS_CERT), key: readFileSync(TLS_KEY) }, (req, res) => {
    requests.push(req.headers);
    res.end(rss(name));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  endings.push(() => server.close().closeAllConnections());
  const { port } = server.address();
  return { certificate: TLS_CERT, requests, port, authority: `127.0.0.1:${port}` };
}

// A process of its own, since Node takes a further authority only at its start.
test('HTTPS goes through FEEDS_PROXY in a tunnel that it cannot read, to a host whose certificate is checked', async () => {
  const hosts = [await secureHost('Trusted'), await secureHost('Stranger')];
  const [tunnels, carried] = [[], []];
  proxy.server.on('connect', ({ url, headers }, socket) => {
    const host = hosts.find(({ authority }) => authority === url);
    tunnels.push([url, headers['proxy-authorization']]);
    if (!host) return socket.destroy();
    socket.write('HTTP/1.1 200 OK\r\n\r\n');
    pipeline(socket, connect(host.port, '127.0.0.1'), socket, () => {});
    socket.on('data', (chunk) => carried.push(chunk));
  });
  const database = await newDatabase();
  endings.push(database.remove);
  const user = { name: 'ann', password: 'a password for the test' };
  await earmark(['user', 'add', user.name, '--password-stdin'], { env: database.env, input: user.password });
  const server = await spawnServer({
    env: {
      ...database.env,
      DISABLED_FEATURES: '',
      FEEDS_ALLOW_PRIVATE: 'true',
      FEEDS_PROXY: proxy.url.replace('//', '//via:pass@'),
      NODE_EXTRA_CA_CERTS: hosts[0].certificate,
    },
  });
  endings.push(server.stop);

  const [app, web] = [client(server.url, user), visitor(server.url)];
  await app.change(hosts.map(({ authority }) => `https://ann:key@${authority}/members.xml`));
  await web.signIn(user);
  const ids = idsIn(await web.get('/subscriptions'), 'podcasts');
  await eventually(async () => {
    const pages = (await Promise.all(ids.map((id) => web.get(`/podcasts/${id}`)))).map(({ text }) => text).join();
    return pages.includes('Trusted') && pages.includes('certificate is not valid');
  }, 20);

  expect(tunnels.sort()).toEqual(hosts.map(({ authority }) => [authority, `Basic ${btoa('via:pass')}`]).sort());
  expect(hosts.map(({ requests }) => requests.length)).toEqual([1, 0]);
  expect(hosts[0].requests[0].authorization).toBe(`Basic ${btoa('ann:key')}`);
  expect(hosts[0].requests[0]).not.toHaveProperty('proxy-authorization');
  expect(Buffer.concat(carried).length).toBeGreaterThan(0);
  expect([Buffer.concat(carried).includes('members.xml'), proxy.requests]).toEqual([false, []]);
});
