import { checkBaseUrl } from '../../src/cli/doctor/address.ts';
import { UNTRUSTED_HEADER } from '../../src/http/proxies.ts';
import { parseConfig } from '../../src/config.ts';
import { reply, useMockHost } from '../support/mock-host.ts';
import { withServer } from '../support/server.ts';
import { signedIn } from '../support/web.ts';

const host = useMockHost();
const forwarded = { 'x-forwarded-for': '192.0.2.7', 'x-forwarded-proto': 'https' };

test.each([
  ['', 1],
  ['172.17.0.1', 1],
  ['loopback', 0],
  ['1', 0],
])('with TRUST_PROXY=%s, a proxy on loopback is reported %i time, in the log and on /admin', (TRUST_PROXY, times) =>
  withServer({ env: { TRUST_PROXY } }, async (server) => {
    const { web } = await signedIn(server, { admin: true });
    const count = (text) => text.split('TRUST_PROXY=127.0.0.1').length - 1;
    expect(count(server.logs.join())).toBe(0);
    await server.client().get('/healthz', forwarded);
    const { headers } = await server.client().get('/clientconfig.json', forwarded);
    expect([count(server.logs.join()), count((await web.get('/admin')).text)]).toEqual([times, times]);
    expect(UNTRUSTED_HEADER.toLowerCase() in headers).toBe(times === 1);
  }),
);

test('the doctor learns of it through the proxy', async () => {
  const body = JSON.stringify({ mygpo: { baseurl: `${host.url}/` } });
  host.serve('/clientconfig.json', reply(200, { [UNTRUSTED_HEADER]: 'true' }, body));
  expect(await checkBaseUrl(parseConfig({ BASE_URL: host.url }))).toMatchObject({
    level: 'warning',
    message: expect.stringContaining('does not trust'),
  });
});
