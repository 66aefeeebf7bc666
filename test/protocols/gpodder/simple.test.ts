import { readFeedList } from '../../../src/formats/feed-list.ts';
import { useServer } from '../../support/server.ts';

const F = 'https://feeds.example/f.xml';
const server = useServer();
let app;
beforeEach(async () => (app = server.client(await server.addUser())));

const opml = (outlines) => `<?xml version="1.0"?>\n<opml version="2.0"><head/><body>${outlines}</body></opml>`;
const put = (format, body) => app.ok('PUT', `/subscriptions/U/phone.${format}`, body);
const podcasts = async () => (await app.ok('GET', '/subscriptions/U.json')).map(({ url, title }) => [url, title]);

test.each(['opml', 'json', 'txt', 'xml'])('a %s download uploads as the same list', async (format) => {
  const urls = [`${F}?a=1&copy=2&amp;b=<"'>`, `${F}?é`];
  await put('json', urls);
  const { text } = await app.get(`/subscriptions/U/phone.${format}`);
  const reply = await app.put(`/subscriptions/U/tab.${format}`, text);
  expect([reply.status, reply.text]).toEqual([200, '']);
  expect(await app.ok('GET', '/subscriptions/U/tab.json')).toEqual(urls);
});

test("the account's list is the union of its devices', as podcasts with every key", async () => {
  await put('jsonp', [F]);
  await app.put('/subscriptions/U/tab.txt', `${F}\r\n${F}2\r\n`);
  const list = await app.ok('GET', '/subscriptions/U.json');
  expect(list).toMatchObject([{ url: F, title: F }, { url: `${F}2` }]);
  expect(Object.keys(list[0]).join(' ')).toBe(
    'url title author description website subscribers subscribers_last_week mygpo_link logo_url scaled_logo_url feed',
  );
});

test('JSONP needs a plain name', async () => {
  await put('json', [F]);
  expect((await app.get('/subscriptions/U/phone.jsonp?jsonp=show')).text).toBe(`show(["${F}"])`);
  for (const query of ['', '?jsonp=alert(1)//', '?jsonp=1a']) {
    expect((await app.get(`/subscriptions/U/phone.jsonp${query}`)).status).toBe(400);
  }
});

test('an unknown device is 404, and an unknown format 400', async () => {
  expect((await app.get('/subscriptions/U/ghost.json')).status).toBe(404);
  expect((await app.get('/subscriptions/U.csv')).status).toBe(400);
  expect((await app.put('/subscriptions/U/phone.csv', F)).status).toBe(400);
});

describe('OPML', () => {
  test('a bare ampersand leaves the title and the URL intact', async () => {
    await put('opml', opml(`<outline text="Tea & Toast" xmlUrl="${F}?a=1&copy=2"/>`));
    expect(await podcasts()).toEqual([[`${F}?a=1&copy=2`, 'Tea & Toast']]);
  });

  test('feeds are found in every shape, and episodes are not taken for feeds', async () => {
    const episode = '<outline type="podcast-episode" url="https://media.example/e.mp3"/>';
    await put(
      'opml',
      `<opml><outline text="Folder"><outline text="Inner"><outline XMLURL="${F}1">${episode}</outline></outline></outline>
       <outline type="link" url="${F}2"/></opml>`,
    );
    expect(await app.list()).toEqual([`${F}1`, `${F}2`]);
  });

  test('the name is the title, else the text, and exports put it in both', async () => {
    await put(
      'opml',
      opml(`<outline text="A" xmlUrl="${F}1"/><outline title="B" text="a long blurb" xmlUrl="${F}2"/>`),
    );
    const { text, bytes } = await app.get('/subscriptions/U.opml');
    expect(readFeedList(bytes, 'opml').map((feed) => feed.title)).toEqual(['A', 'B']);
    expect(text.match(/(text|title)="B"/g).sort()).toEqual(['text="B"', 'title="B"']);
  });

  test('a title is private to its user, and outlives an upload without one', async () => {
    await put('opml', opml(`<outline text="Mine" xmlUrl="${F}"/>`));
    await put('json', [F]);
    expect(await podcasts()).toEqual([[F, 'Mine']]);
    app = server.client(await server.addUser());
    await put('json', [F]);
    expect(await podcasts()).toEqual([[F, F]]);
  });

  test('forty feeds imported twice are forty feeds', async () => {
    const file = opml(Array.from({ length: 40 }, (_, n) => `<outline xmlUrl="${F}${n}"/>`).join(''));
    await put('opml', file);
    await put('opml', file);
    expect(await app.list()).toHaveLength(40);
  });

  const clean = opml(`\n<outline text="Café" xmlUrl="${F}"/>\n`);
  test.each([
    ['UTF-8 with a mark', Buffer.from(`\ufeff${clean}`)],
    ['UTF-16', Buffer.from(`\ufeff${clean}`, 'utf16le')],
    ['Windows-1252', Buffer.from(clean, 'latin1')],
    ['CRLF', clean.replaceAll('\n', '\r\n')],
    ['a blank line first', `\n${clean}`],
  ])('a file in %s reads as the clean one', async (_name, body) => {
    await put('opml', body);
    expect(await podcasts()).toEqual([[F, 'Café']]);
  });
});

test('a line that cannot be read removes no feed, and a note is no part of a URL', async () => {
  const [one, two, spaced] = ['https://a.example/1.xml', 'https://a.example/2.xml', 'https://a.example/my show'];
  const app = server.client(await server.addUser());
  const put = async (text) => (await app.ok('PUT', '/subscriptions/U/phone.txt', text), app.list());
  await app.change([one, two, spaced]);
  expect(await put(`${one}\na.example/2.xml`)).toEqual([one, two, spaced]);
  expect(await put(`${one} # weekly\n${spaced}\nantennapod_local:music`)).toEqual([one, spaced]);
});
