import { decodeHTML } from 'entities';
import { parseConfig } from '../../src/config.ts';
import { appleShowOf } from '../../src/directory/outside/apple.ts';
import { feedsOfPage } from '../../src/formats/page-feeds.ts';
import { item, items, reply, rss, startMockHost } from '../support/mock-host.ts';
import { startServer, withServer } from '../support/server.ts';
import { feedsRead, READS_FEEDS } from '../support/web-feeds.ts';
import { idsIn, signedIn } from '../support/web.ts';

let [server, host, apple] = [];
let skew = 0;
beforeAll(async () => {
  [host, apple] = [await startMockHost(), await startMockHost()];
  const env = { ...READS_FEEDS.env, APPLE_DIRECTORY: apple.url };
  server = await startServer({ feeds: true, env, now: () => Math.floor(Date.now() / 1000) + skew });
});
afterAll(() => Promise.all([server.close(), host.close(), apple.close()]));

const searchFor = (web, text, more = '') => web.get(`/search?q=${encodeURIComponent(text)}${more}`);
const feedLink = (href) => `<link rel="alternate" type="application/rss+xml" href="${href}">`;
const pageWith = (...hrefs) =>
  `<!doctype html><html><head>${hrefs.map(feedLink).join('')}</head><body>Hello</body></html>`;
const appleSearch = (term) => `/search?term=${term}&country=US&media=podcast&entity=podcast&limit=25`;
const appleAnswer = (...results) => JSON.stringify({ resultCount: results.length, results });
const appleShow = (collectionName, feedUrl) => ({
  wrapperType: 'track',
  kind: 'podcast',
  artistName: 'Attic',
  trackCount: 7,
  collectionName,
  feedUrl,
});

async function listener() {
  const { user, web } = await signedIn(server);
  const app = server.client(user);
  await app.changes();
  return { web, app };
}

test('one box finds own podcasts, their episodes and the directory, and nothing private to another', async () => {
  const [ann, bob] = [await listener(), await listener()];
  const own = host.serve('/own.xml', rss('Café Society', item(40, { title: 'L’été au CAFÉ' }) + items(1, 30)));
  const paid = host.serve('/paid.xml?auth=k', rss('Cafe Members', item(1, { title: 'Secret cafe' })));
  const shared = host.serve('/shared.xml', rss('Cafe Corner', item(1, { title: 'Shared cafe' })));
  await ann.app.change([own]);
  await bob.app.change([paid, shared]);
  await bob.app.ok('POST', '/api/2/settings/U/account.json', { set: { public_subscriptions: true } });
  // Having played from a feed, or dropped it, opens none of its episodes.
  await ann.app.change([paid]);
  await ann.app.change([], [paid]);
  await feedsRead(server);
  await bob.web.get('/discover');

  const { text } = await searchFor(ann.web, 'cafe');
  expect(text).toMatch(/Your podcasts.*Café Society.*In this server’s directory.*Cafe Corner.*Episodes.*L’été au CAFÉ/);
  expect(text).not.toMatch(/Members|Secret cafe|Shared cafe/);
  const [id] = idsIn(await searchFor(bob.web, 'CAFÉ secret'), 'episodes');
  expect((await bob.web.get(`/episodes/${id}`)).text).toContain('Secret cafe');
  expect((await ann.web.get(`/episodes/${id}`)).status).toBe(404);
  const numbers = async (page) =>
    (await searchFor(ann.web, 'episode', `&page=${page}`)).text.match(/(?<=Episode )\d+/g).map(Number);
  expect([...(await numbers(1)), ...(await numbers(2))]).toEqual(Array.from({ length: 30 }, (_, n) => 30 - n));
  for (const odd of ['%', '_', '\0', '"><b>', 'ж'.repeat(2000)]) {
    expect((await searchFor(ann.web, `zz${odd}`)).text).toContain('No match on this server');
  }
  expect((await searchFor(ann.web, '%')).text).toContain('No match on this server');
  expect(apple.requests).toEqual([]);
});

describe('a pasted link', () => {
  test('to a web page adds its podcast’s feed, not the page or its comments', async () => {
    const { web, app } = await listener();
    const feed = host.serve('/site/feed.xml', rss('Tea', items(1, 2)));
    host.serve('/site/comments.xml', rss('Comments'));
    const url = host.serve('/site/', pageWith('comments.xml', 'feed.xml'));
    expect((await searchFor(web, url)).text).toMatch(/From your link.*Tea.*2 episodes/);
    expect((await web.post('/subscriptions', { url })).text).toContain('Subscribed');
    expect(await app.list()).toEqual([feed]);
  });

  test.each(['the form', 'a search'])('added from %s has its title before its feed is read', async (way) => {
    const { web } = await listener();
    const path = `/${way.at(-1)}/checked.xml`;
    const url = host.serve(path, (_req, res) => {
      host.serve(path, reply(404));
      res.end(rss('Tea &amp; Cake', item(1)));
    });
    const title = way === 'a search' && /name="title" value="([^"]*)"/.exec((await searchFor(web, url)).html)[1];
    const page = await web.post('/subscriptions', title ? { url, title: decodeHTML(title), as_is: '1' } : { url });
    expect(page.html).toContain('>Tea &amp; Cake</a>');
  });

  test('to a page with two shows gives a choice', async () => {
    const { web, app } = await listener();
    const feeds = ['Tea', 'Cake'].map((title) => host.serve(`/${title}.xml`, rss(title, item(1))));
    const page = await web.post('/subscriptions', { url: host.serve('/network', pageWith(...feeds)) });
    expect(page.text).toMatch(/several feeds.*Tea.*Cake/);
    expect(await app.list()).toEqual([]);
  });

  test.each([
    ['/locked', reply(401), 'answered 401'],
    ['/bare', pageWith(), 'a web page, not an RSS'],
  ])('that cannot be checked (%s) is added only after a warning', async (path, answer, reason) => {
    const { web, app } = await listener();
    const url = host.serve(path, answer);
    expect((await web.post('/subscriptions', { url })).text).toMatch(new RegExp(`Not checked.*${reason}.*Add anyway`));
    expect(await app.list()).toEqual([]);
    await web.post('/subscriptions', { url, as_is: '1' });
    expect(await app.list()).toEqual([url]);
  });

  test('is not fetched for another site, nor more than 20 in a minute', async () => {
    const { web } = await listener();
    const path = `/search?q=${encodeURIComponent(`${host.url}/lured`)}`;
    expect((await web.send('GET', path, undefined, { 'sec-fetch-site': 'cross-site' })).text).toContain('Press Search');
    expect(host.requestsFor('/lured')).toEqual([]);
    // The start of the next minute.
    skew += 60 - (server.ctx.now() % 60);
    for (let n = 0; n < 20; n++) await searchFor(web, `${host.url}/many/${n}`);
    expect((await searchFor(web, `${host.url}/many/20`)).text).toContain('Only 20 links');
    expect(host.requestsFor('/many/20')).toEqual([]);
  });

  test('to Apple Podcasts leads to the feed that Apple lists, if there is one', async () => {
    const { web, app } = await listener();
    const feed = host.serve('/listed.xml', rss('Listed', item(1)));
    apple.serve('/lookup?id=12&country=GB', appleAnswer(appleShow('Listed', feed)));
    apple.serve('/lookup?id=13&country=US', appleAnswer(appleShow('Exclusive')));
    await web.post('/subscriptions', { url: 'https://podcasts.apple.com/gb/podcast/listed/id12?i=100' });
    const page = await web.post('/subscriptions', { url: 'podcasts.apple.com/podcast/id13' });
    expect(page.text).toContain('Apple gives no feed');
    expect(await app.list()).toEqual([feed]);
  });

  test('is Apple’s only on Apple’s own hosts', () => {
    expect(appleShowOf('https://itunes.apple.com/de/podcast/id3-tags/id45?mt=2')).toEqual({ id: '45', country: 'DE' });
    expect(appleShowOf('https://podcasts.apple.com.other.example/us/podcast/id45')).toBeUndefined();
  });

  test('finds a page’s feeds however it writes them, and only usable ones', () => {
    const html = `<BASE href="/b/"><LINK HREF=a.xml?x=1&amp;y=2 TYPE="Application/Atom+XML" REL="Alternate home" title="A &amp; B">
      <link rel="alternate" hreflang="de" href="/de"><!-- ${feedLink('old.xml')} -->${['javascript:alert(1)', '', '//c.example/f', '//c.example/f'].map(feedLink).join('')}`;
    expect(feedsOfPage(html, 'https://a.example/page')).toEqual([
      { url: 'https://a.example/b/a.xml?x=1&y=2', title: 'A & B' },
      { url: 'https://c.example/f', title: '' },
    ]);
  });
});

describe('Apple’s directory', () => {
  beforeEach(() => void ((skew += 120), (apple.requests.length = 0)));

  test('is asked on the press alone, and once a day for the same words', async () => {
    const [{ web }, other] = [await listener(), await listener()];
    const results = [
      appleShow('<b>Tea</b> Time', `${host.url}/t.xml`),
      appleShow('No feed'),
      appleShow('Bad', 'javascript:1'),
      null,
    ];
    apple.serve(appleSearch('green+tea'), appleAnswer(...results));
    expect((await searchFor(web, 'Green tea', '&apple=1')).text).toContain('Search Apple’s directory too');
    expect((await web.post('/search/apple', { q: `${host.url}/paid.xml?auth=k` })).status).toBe(400);
    expect(apple.requests).toEqual([]);
    for (const visitor of [web, other.web]) {
      const { text } = await visitor.post('/search/apple', { q: 'Green  tea' });
      expect(text).toContain('<b>Tea</b> Time Attic · 7 episodes');
      expect(text).not.toMatch(/No feed|Bad/);
    }
    expect(apple.requests).toHaveLength(1);
    skew += 86_400;
    await web.post('/search/apple', { q: 'green tea' });
    expect(apple.requests).toHaveLength(2);
  });

  test('gets at most 15 calls a minute, failed ones included', async () => {
    const { web } = await listener();
    const ask = (n) => web.submit('/search/apple', { q: `show${n}` });
    for (let n = 0; n < 10; n++) await ask(n);
    await Promise.all(Array.from({ length: 10 }, (_, n) => ask(n + 10)));
    for (let n = 20; n < 25; n++) await ask(n);
    expect([(await ask(25)).status, apple.requests.length]).toEqual([429, 15]);
    skew += 61;
    apple.serve(appleSearch('show25'), appleAnswer());
    expect((await web.follow(await ask(25))).text).toContain('Apple lists no show');
  });

  test.each([
    ['busy', reply(403), 'It answered 403'],
    ['odd', '<html>', 'not a list of results'],
  ])('says so when its answer is %s, and is asked again', async (q, answer, reason) => {
    const { web } = await listener();
    apple.serve(appleSearch(q), answer);
    for (let n = 0; n < 2; n++) expect((await web.post('/search/apple', { q })).text).toContain(reason);
    expect(apple.requests).toHaveLength(2);
  });

  test.each([
    ['switched off', () => READS_FEEDS, 'switched off'],
    ['off with feeds', () => ({ env: { ...READS_FEEDS.env, APPLE_DIRECTORY: apple.url } }), 'switched off'],
    ['at a private address', () => ({ feeds: true, env: { APPLE_DIRECTORY: apple.url } }), 'private'],
  ])('is not reached when it is %s', (_name, options, reason) =>
    withServer(options(), async (own) => {
      const { web } = await signedIn(own);
      expect((await web.post('/search/apple', { q: 'tea' })).text).toContain(reason);
      expect((await searchFor(web, 'https://podcasts.apple.com/us/podcast/id12')).text).toContain(reason);
      expect(apple.requests).toEqual([]);
    }),
  );

  test('takes an address or "off" as its setting', () => {
    expect(parseConfig({}).appleDirectory).toBe('https://itunes.apple.com');
    expect(parseConfig({ APPLE_DIRECTORY: 'OFF' }).appleDirectory).toBeUndefined();
    expect(() => parseConfig({ APPLE_DIRECTORY: 'no' })).toThrow('APPLE_DIRECTORY must be');
  });
});
