import { findPodcast } from '../../src/directory/details.ts';
import { listEpisodes } from '../../src/feeds/episodes.ts';
import { useDirectory } from '../support/feed-reading.ts';
import { item, items, reply, rss, useMockHost } from '../support/mock-host.ts';

const DAY = 86_400;
const [host, other] = [useMockHost(), useMockHost()];
const server = useDirectory();
const page = (entries, next) => rss('Tea', (next ? `<atom:link rel="next" href="${next}"/>` : '') + entries);
const countOf = async (app, url) =>
  (await listEpisodes(server.ctx.store.db, await findPodcast(server.ctx, app.user.id, url), { limit: 0 })).total;
const paths = () => host.requests.splice(0).map(({ path }) => path);

describe('a paged feed', () => {
  test('has its older pages read once, and again only as far as a gap reaches', async () => {
    const publish = (newest) =>
      [1, 2, 3, 4].map((n) => host.serve(`/${n}`, page(items(newest - 2 * n + 1, newest - 2 * n + 2), n < 4 && n + 1)));
    const [F] = publish(8);
    const app = await server.subscriber([F]);
    await server.readFeeds();
    expect([await countOf(app, F), paths()]).toEqual([8, ['/1', '/2', '/3', '/4']]);
    publish(9);
    await server.readFeeds({ after: DAY });
    expect([await countOf(app, F), paths()]).toEqual([9, ['/1']]);
    publish(12);
    await server.readFeeds({ after: DAY });
    expect([await countOf(app, F), paths()]).toEqual([12, ['/1', '/2']]);
  });

  test('goes on after a passing fault, and what comes late is no news', async () => {
    const F = host.serve('/1', page(item(2), host.serve('/2', reply(500))));
    const app = await server.subscriber([F]);
    await server.readFeeds();
    const { timestamp } = await app.updates();
    host.serve('/1', page(items(2, 3), host.serve('/2', page(item(1)))));
    await server.readFeeds({ after: 300 });
    expect(await countOf(app, F)).toBe(3);
    expect((await app.updates(timestamp)).updates.map(({ title }) => title)).toEqual(['Episode 3']);
  });

  test.each([
    ['never end', (n) => page(item(99 - n), n + 1), 51],
    ['go round', (n) => page(item(99 - n), (n + 1) % 3 || '0'), 3],
    ['lead to a 404', (n) => (n < 2 ? page(item(99 - n), n + 1) : undefined), 2],
  ])('whose pages %s is read to an end', async (_name, answer, count) => {
    const [F] = Array.from({ length: 60 }, (_, n) => host.serve(`/${n}`, answer(n)));
    const app = await server.subscriber([F]);
    await server.readFeeds();
    paths();
    await server.readFeeds({ after: DAY });
    expect([await countOf(app, F), paths()]).toEqual([count, ['/0']]);
  });

  test("sends its URL's password for pages on its own host only", async () => {
    host.serve('/2', page(item(2), other.serve('/3', page(item(1)))));
    await server.subscriber([host.serve('/1', page(item(3), '2')).replace('//', '//ann:pw@')]);
    await server.readFeeds();
    expect([...host.requests, ...other.requests].map(({ headers }) => !!headers.authorization)).toEqual([
      true,
      true,
      false,
    ]);
  });
});

describe('an XML redirect', () => {
  const to = (url) => `<redirect><newLocation>${url}</newLocation></redirect>`;
  const knownUrls = async () =>
    (
      await server.ctx.store.db
        .selectFrom('feeds')
        .select('url')
        .where('show_id', 'is not', null)
        .orderBy('id')
        .execute()
    ).map(({ url }) => url);

  test.each([to, (url) => `<rss>${to(url)}</rss>`])('is a move (%#)', async (document) => {
    const NEW = other.serve('/new', reply(200, { etag: '"1"' }, rss('Tea', item(1))));
    const F = host.serve('/f', document(NEW));
    const app = await server.subscriber([F]);
    await server.readFeeds();
    await server.readFeeds({ after: DAY });
    expect([await countOf(app, F), await knownUrls(), await app.list()]).toEqual([1, [F, NEW], [F]]);
    expect(host.requests[1].headers['if-none-match']).toBeUndefined();
  });

  test('that gives up a personal key is read, but is no move', async () => {
    const F = host.serve('/f?key=1', to(host.serve('/free', rss('Tea', item(1)))));
    const app = await server.subscriber([F]);
    await server.readFeeds();
    expect([await countOf(app, F), await knownUrls()]).toEqual([1, []]);
  });

  test.each([
    ['/f', 'in a loop'],
    ['', 'has ended'],
  ])('to %j is a failure', async (target, reason) => {
    const F = host.serve('/f', to(target));
    const app = await server.subscriber([F]);
    await server.readFeeds();
    expect((await server.statusOf(app, F)).failure).toContain(reason);
  });
});
