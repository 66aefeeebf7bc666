import { removeAccount } from '../../src/directory/remove-account.ts';
import { play } from '../support/client.ts';
import { q, subscriber } from '../support/feed-reading.ts';
import { eventually, item, mediaUrl, redirect, reply, rss, useMockHost } from '../support/mock-host.ts';
import { withServer } from '../support/server.ts';
import { READS_FEEDS } from '../support/web-feeds.ts';
import { idsIn, visitor } from '../support/web.ts';

const [host, other] = [useMockHost(), useMockHost()];
const LOGIN = { name: 'mémber', password: 'open:sesame' };
const BASIC = `Basic ${Buffer.from('mémber:open:sesame').toString('base64')}`;
const locked = (otherwise) => (req, res) =>
  req.headers.authorization === BASIC
    ? res.end(rss('Hush show', item(1, { title: 'Hush episode' })))
    : otherwise(req, res);
const reading = { ...READS_FEEDS, env: { ...READS_FEEDS.env, LOG_LEVEL: 'debug' } };

async function listener(server, url, shares = false) {
  const app = await subscriber(server, [url], shares);
  const web = visitor(server.url);
  await web.signIn(app.user);
  const path = `/podcasts/${idsIn(await web.get('/subscriptions'), 'podcasts')[0]}`;
  const sees = (words) => eventually(async () => (await web.get(path)).text.includes(words), 20);
  return { app, web, path, sees, save: (login) => web.post(`${path}/password`, login) };
}

const rowsOf = (server, table) => server.ctx.store.db.selectFrom(table).selectAll().execute();

test.each([
  ['401', reply(401), 'wants a user name'],
  ['a free edition', reply(200, {}, rss('Free show')), 'Free show'],
])('a password and what it unlocks stay with its account, where others get %s', (_name, otherwise, usual) =>
  withServer(reading, async (server) => {
    const F = host.serve('/f', locked(otherwise));
    const [ann, bob] = [await listener(server, F, true), await listener(server, F)];
    await ann.sees(usual);
    await ann.save(LOGIN);
    await ann.sees('Hush episode');
    expect(await ann.app.ok('GET', '/search.json?q=hush')).toMatchObject([{ url: F }]);
    expect(await server.client().ok('GET', '/toplist.json')).toEqual([]);
    await ann.app.share(F, true);

    async function seenBy({ app, web, path }) {
      await app.upload(play(F, mediaUrl(1), 10));
      const paths = ['/subscriptions/U.json', '/api/2/updates/U/phone.json?since=0', '/api/2/episodes/U.json?since=0'];
      paths.push(
        '/toplist.json',
        '/search.json?q=show',
        `/api/2/data/episode.json?podcast=${q(F)}&url=${q(mediaUrl(1))}`,
      );
      const pages = [path, '/history', '/discover', ...[1, 2, 3].map((id) => `/discover/podcasts/${id}`)];
      const replies = await Promise.all([...paths.map((one) => app.get(one)), ...pages.map((one) => web.get(one))]);
      return replies.map(({ html, text }) => html ?? text).join();
    }
    const own = await seenBy(ann);
    expect(own).toContain('Hush episode');
    expect(own + server.logs.join()).not.toContain('sesame');
    expect(await seenBy(bob)).not.toMatch(/Hush|sesame|mémber|"g1"/);
    const guids = await server.ctx.store.db.selectFrom('episodes').select('guid').orderBy('user_id').execute();
    expect(guids).toEqual([{ guid: 'g1' }, { guid: null }]);

    expect((await bob.web.post(`${ann.path}/password/forget`)).status).toBe(404);
    await bob.save({ ...LOGIN, password: 'a guess' });
    await bob.sees(usual);
    await ann.web.post(`${ann.path}/password/forget`);
    expect([await rowsOf(server, 'podcast_episodes'), (await rowsOf(server, 'feed_logins')).length]).toEqual([[], 1]);
  }),
);

test('a password is kept while its podcast is removed, and goes with its account', () =>
  withServer(reading, async (server) => {
    const ann = await listener(server, host.serve('/f', locked(reply(401))));
    expect((await ann.save({ name: 'a:b', password: 'c' })).text).toContain('cannot hold a colon');
    await ann.save(LOGIN);
    await ann.sees('Hush episode');
    await ann.web.post(`${ann.path}/remove`);
    await eventually(async () => (await rowsOf(server, 'podcast_episodes')).length === 0, 20);
    await ann.web.post(`${ann.path}/restore`);
    await ann.sees('Hush episode');
    await removeAccount(server.ctx, ann.app.user.id);
    expect([await rowsOf(server, 'podcast_episodes'), await rowsOf(server, 'feed_logins')]).toEqual([[], []]);
  }));

test('a password follows a move within its host, and goes to no other', () =>
  withServer(reading, async (server) => {
    const ann = await listener(server, host.serve('/f', redirect(301, host.serve('/new', locked(reply(401))))));
    await ann.save(LOGIN);
    await ann.sees('Hush episode');
    const bob = await listener(server, host.serve('/away', redirect(302, other.serve('/f', locked(reply(401))))));
    await bob.save(LOGIN);
    await bob.sees('leads on to another host');
    expect(other.requests.filter(({ headers }) => headers.authorization)).toEqual([]);
    expect((await ann.web.get(ann.path)).text).toMatch(/Feed password Saved.*Hush episode/);
  }));
