import { items, rss, useMockHost } from '../support/mock-host.ts';
import { useServer, withServer } from '../support/server.ts';
import { feedsRead, READS_FEEDS } from '../support/web-feeds.ts';
import { idsIn, signedIn } from '../support/web.ts';

const TEA = rss('Tea Time', items(1, 2));
const host = useMockHost();
const reading = useServer(READS_FEEDS);

async function listener(server = reading) {
  const { user, web } = await signedIn(server);
  const [app, old] = [server.client(user), host.serve('/tea', TEA)];
  await app.change([old]);
  if (server === reading) await feedsRead(server);
  const path = `/podcasts/${idsIn(await web.get('/subscriptions'), 'podcasts')[0]}`;
  return { app, old, path, change: (url, more = {}) => web.post(`${path}/address`, { url, ...more }) };
}

test('an address that reads as a feed is taken at once', async () => {
  const { app, change } = await listener();
  const url = host.serve('/new', TEA);
  expect((await change(url)).text).toContain('Changed the address');
  expect(await app.list()).toEqual([url]);
});

test.each([
  ['is not found', undefined, 'The host answered 404'],
  ['is a web page', '<!doctype html><html><body>Hello</body></html>', 'not an RSS or Atom feed'],
  [
    'only links to a feed',
    '<!doctype html><html><head><link rel="alternate" type="application/rss+xml" href="/tea"></head></html>',
    /not a feed\. It links to http:\S+\/tea /,
  ],
  ['has no episodes', rss('Empty'), 'This feed has no episodes.'],
])('an address that %s takes a second press', async (_name, body, reason) => {
  const { app, old, change } = await listener();
  const url = host.serve('/new', body);
  const { status, text, html } = await change(url);
  expect(status).toBe(422);
  expect(text).toMatch(reason);
  expect(html.match(/id="error"/g)).toHaveLength(1);
  expect(html).toContain(`name="url" value="${url}"`);
  expect(html).toContain(`name="anyway" value="${url}"`);
  expect([(await change(url)).status, await app.list()]).toEqual([422, [old]]);
  await change(url, { anyway: url });
  expect(await app.list()).toEqual([url]);
});

test('"Change anyway" holds only for the address that was doubted', async () => {
  const { app, old, change } = await listener();
  expect((await change(`${host.url}/edited`, { anyway: `${host.url}/typo` })).status).toBe(422);
  expect(await app.list()).toEqual([old]);
});

test('an unparsable address, or the present one, is refused with no second press', async () => {
  const { old, change } = await listener();
  for (const url of ['http://bad host/x', old]) {
    const { status, text } = await change(url, { anyway: url });
    expect([status, text.includes('Change anyway')]).toEqual([400, false]);
  }
});

test("after a refusal, the page's other forms return to the podcast", async () => {
  const { path, change } = await listener();
  const { html } = await change(`${host.url}/typo`);
  expect(new Set(html.match(/(?<=name="next" value=")[^"]+/g))).toEqual(new Set([path]));
});

test.each([
  ['on a private network', { feeds: true }, 'The address is on a private network'],
  ['with feeds off', {}, 'Changed the address'],
])('nothing is fetched %s', (_name, options, outcome) =>
  withServer(options, async (server) => {
    const { change } = await listener(server);
    expect((await change(host.serve('/new', TEA))).text).toContain(outcome);
    expect(host.requests).toEqual([]);
  }),
);
