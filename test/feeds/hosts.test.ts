import { parseConfig } from '../../src/config.ts';
import { findPodcast } from '../../src/directory/details.ts';
import { feedLimits, feedReader } from '../../src/feeds/fetcher.ts';
import { fetchSoon } from '../../src/feeds/status.ts';
import { useDirectory } from '../support/feed-reading.ts';
import { eventually, hang, redirect, reply, rss, useMockHost } from '../support/mock-host.ts';

const [host, other] = [useMockHost(), useMockHost()];
const server = useDirectory();
const feedsOn = (where, count, answer, name = 'f') =>
  Array.from({ length: count }, (_, n) => where.serve(`/${name}${n}`, answer));

describe('Retry-After', () => {
  test.each([429, 503])('with a %d holds for the whole host, new feeds and "Check now" included', async (status) => {
    const feeds = feedsOn(host, 30, reply(status, { 'retry-after': '3600' }));
    const app = await server.subscriber([...feeds, other.serve('/f', rss('Elsewhere'))]);
    await server.readFeeds({ perHost: 1 });
    for (const url of feeds) await fetchSoon(server.ctx, await findPodcast(server.ctx, app.user.id, url));
    await server.subscriber([host.serve('/late', rss('Late'))]);
    const end = server.time + 3600;
    await server.readFeeds({ after: 3599 });
    expect([host.requests.length, other.requests.length]).toEqual([1, 1]);
    expect(await server.statusOf(app, feeds[0])).toMatchObject({ pausedUntil: end, nextAt: end });

    feedsOn(host, 30, rss('Tea'));
    await server.readFeeds({ after: 1 });
    expect(host.requests).toHaveLength(32);
  });

  test('holds for the host that said it, behind redirects too', async () => {
    const moved = feedsOn(host, 3, redirect(302, other.serve('/f', reply(429, { 'retry-after': '3600' }))));
    const app = await server.subscriber([host.serve('/own', rss('Tea')), ...moved]);
    await server.readFeeds({ perHost: 1 });
    await server.readFeeds({ after: 600 });
    expect([host.requests.length, other.requests.length]).toEqual([4, 1]);
    expect((await server.statusOf(app, `${host.url}/own`)).state).toBe('ok');
  });

  test('is not outlived by a clock that jumps back', async () => {
    await server.subscriber([host.serve('/f', reply(429, { 'retry-after': '3600' }))]);
    await server.readFeeds();
    await server.readFeeds({ after: -86_400 });
    await server.readFeeds({ after: 600 });
    expect(host.requests).toHaveLength(2);
  });
});

describe('accounts take turns', () => {
  test.each([
    ['new', 0],
    ['overdue', 86_400],
  ])('with %s feeds, whoever came first', async (_name, after) => {
    for (const [name, count] of [
      ['a', 3],
      ['b', 20],
      ['c', 3],
    ]) {
      await server.subscriber(feedsOn(host, count, rss('Tea'), name));
    }
    if (after) await server.readFeeds();
    host.requests.length = 0;
    await server.readFeeds({ after, atOnce: 1 });
    const owners = host.requests.map(({ path }) => path[1]);
    expect(
      [0, 3, 6].map((at) =>
        owners
          .slice(at, at + 3)
          .sort()
          .join(''),
      ),
    ).toEqual(['abc', 'abc', 'abc']);
    expect(owners).toHaveLength(26);
  });

  test("and one with 300 slow feeds leaves room for another's, even one that both have", async () => {
    const common = other.serve('/f', rss('Tea'));
    await server.subscriber([common, ...feedsOn(host, 300, hang)]);
    await server.discover();
    const stopping = new AbortController();
    const reader = feedReader(server.reading, { ...feedLimits, perHost: 300 }, stopping.signal);
    await reader.fill();
    const app = await server.subscriber([common]);
    server.time++;
    await reader.fill();
    await eventually(async () => (await server.statusOf(app, common)).state === 'ok', 20);
    await eventually(() => host.requests.length >= feedLimits.perAccount);
    expect(host.requests).toHaveLength(feedLimits.perAccount);
    stopping.abort();
    await reader.idle();
  });
});

test('FEEDS_PROXY carries the requests for feeds', async () => {
  server.reading.config.feedsProxy = parseConfig({ FEEDS_PROXY: other.url }).feedsProxy;
  const F = host.serve('/f', rss('Direct'));
  other.serve(F, rss('By proxy'));
  const app = await server.subscriber([F]);
  await server.readFeeds();
  expect([(await app.podcasts())[0].title, host.requests]).toEqual(['By proxy', []]);
  expect(() => parseConfig({ FEEDS_PROXY: 'proxy.example:3128' })).toThrow('FEEDS_PROXY must be an address');
});
