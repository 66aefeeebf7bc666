import { apiRoutes, loadFeatures } from '../../src/routes.ts';
import { play } from '../support/client.ts';
import { q, subscriber, urls } from '../support/feed-reading.ts';
import { eventually, hang, item, mediaUrl, redirect, rss, useMockHost } from '../support/mock-host.ts';
import { withServer } from '../support/server.ts';

const features = await loadFeatures();
const host = useMockHost();
const reading = { feeds: true, env: { FEEDS_ALLOW_PRIVATE: 'true', LOG_LEVEL: 'debug' } };
const titled = (app, count) =>
  eventually(async () => (await app.podcasts()).filter(({ url, title }) => url !== title).length === count);

test('40 feeds imported twice, one on a host that hangs, are 40 feeds, and the other 39 get their titles', () =>
  withServer(reading, async (server) => {
    const feeds = Array.from({ length: 40 }, (_, n) => host.serve(`/${n}`, n === 39 ? hang : rss(`Show ${n}`)));
    const opml = `<opml><body>${feeds.map((url) => `<outline xmlUrl="${url}"/>`).join('')}</body></opml>`;
    const app = await subscriber(server, []);
    for (let round = 0; round < 2; round++) await app.ok('PUT', '/subscriptions/U/phone.opml', opml);
    await titled(app, 39);
    expect(await app.list()).toEqual(feeds);
    expect(host.requests).toHaveLength(40);
  }));

test('a second instance on the database reads only what the first has not', () =>
  withServer(reading, async (first) => {
    const app = await subscriber(first, [host.serve('/a', rss('A'))]);
    await titled(app, 1);
    await withServer({ feeds: true, env: { ...reading.env, ...first.databaseEnv } }, async () => {
      await app.change([host.serve('/b', rss('B'))]);
      await titled(app, 2);
    });
    expect(host.requestsFor('/a')).toHaveLength(1);
  }));

test('feeds that were added while reading was off are read once it is on', () =>
  withServer({}, async (first) => {
    const app = await subscriber(first, [host.serve('/a', rss('A'))]);
    await withServer({ feeds: true, env: { ...reading.env, ...first.databaseEnv } }, () => titled(app, 1));
    expect(host.requests).toHaveLength(1);
  }));

test('a shared feed is held back until its itunes:block has been looked for', () =>
  withServer(reading, async (server) => {
    let answer;
    const F = host.serve('/f', (_req, res) => (answer = () => res.end(rss('Tea'))));
    const app = await subscriber(server, [F], true);
    await eventually(() => answer);
    expect(await server.client().ok('GET', '/toplist.json')).toEqual([]);
    answer();
    await titled(app, 1);
    expect(urls(await server.client().ok('GET', '/toplist.json'))).toEqual([F]);
  }));

test('a private feed leaks through no route, and into no log', () =>
  withServer(reading, async (server) => {
    const hidden = (more = '') =>
      rss('Hush show', `<itunes:category text="Hush tag"/>${item('1', { title: 'Hush episode' })}${more}`);
    const OPEN = host.serve('/open', rss('Open show', '<itunes:category text="Open tag"/>'));
    const heldBack = [
      host.serve('/hush?auth=abc', hidden()),
      host.serve('/hush/a1b2c3d4e5f6/feed', hidden()),
      host.serve('/hush-login', hidden()).replace('//', '//ann:hush@'),
      host.serve('/hush-blocked', hidden('<itunes:block>Yes</itunes:block>')),
    ];
    const [optedOut, unshared] = [host.serve('/hush-opted-out', hidden()), host.serve('/hush-unshared', hidden())];
    const MOVED = host.serve('/moved', redirect(301, host.serve('/hush-target?auth=abc', rss('Moved show'))));
    const ann = await subscriber(server, [OPEN, MOVED, optedOut, ...heldBack]);
    await ann.share(optedOut, false);
    await ann.shareAll(true);
    await ann.upload(play(heldBack[0], mediaUrl(1), 10));
    await ann.post('/api/2/lists/U/create.json?title=picks', [OPEN, ...heldBack]);
    await ann.ok('PUT', '/subscriptions/U/laptop.json', [{ url: OPEN, title: 'Hush nickname' }]);
    const [carol, bob] = [await subscriber(server, [OPEN, unshared]), await subscriber(server, [OPEN])];
    await Promise.all([titled(ann, 7), titled(carol, 2)]);

    const values = {
      user: [ann.user.name, bob.user.name],
      format: ['json', 'jsonp', 'opml', 'txt', 'xml'],
      tag: ['hush-tag'],
      name: ['picks'],
      device: ['phone'],
      count: ['100'],
      scope: ['podcast'],
    };
    const expand = (path) => {
      const [place, name] = /:(\w+)/.exec(path) ?? [];
      return place ? (values[name] ?? ['1', '2']).flatMap((value) => expand(path.replace(place, value))) : [path];
    };
    const paths = apiRoutes(server.ctx, features).flatMap(({ method, path }) => (method === 'get' ? expand(path) : []));
    const queries = (url) => [
      `q=${q(url)}&url=${q(url)}&podcast=${q(url)}`,
      `q=hush&podcast=${q(url)}&url=${q(mediaUrl(1))}`,
    ];
    let shown = 0;
    for (const [index, url] of [...heldBack, optedOut, unshared].entries()) {
      for (const path of paths) {
        for (const caller of [server.client(), bob]) {
          for (const query of index === 0 || /data|search/.test(path) ? queries(url) : []) {
            const { text, status } = await caller.get(`${path}?jsonp=f&${query}`);
            // The feed service repeats the URL that its caller gave.
            const told = path === '/parse' ? text.replace(`"urls":[${JSON.stringify(url)}]`, '') : text;
            expect(`${path} ${status} ${told}`.replace('/hush-tag/', '')).not.toMatch(/hush|^\S+ 500/i);
            if (text.includes('Open show')) shown++;
          }
        }
      }
    }
    expect(shown).toBeGreaterThan(20);
    expect(server.logs.join('')).not.toMatch(/hush/i);
    expect(await bob.ok('GET', `/api/2/data/podcast.json?url=${q(OPEN)}`)).toMatchObject({ subscribers: 1 });

    // Naming a feed, short of subscribing, tells nothing either.
    await bob.ok('POST', `/api/2/settings/U/episode.json?podcast=${q(unshared)}&episode=${q(mediaUrl(1))}`, {
      set: { is_favorite: true },
    });
    expect(await bob.ok('GET', '/api/2/favorites/U.json')).toMatchObject([
      { title: mediaUrl(1), podcast_title: unshared },
    ]);
    const dataOf = async (url) => (await bob.get(`/api/2/data/podcast.json?url=${q(url)}`)).body;
    expect(await dataOf(unshared)).toEqual(await dataOf(`${host.url}/nobody-has-this`));
  }));
