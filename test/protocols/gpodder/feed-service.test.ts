import { q, useDirectory } from '../../support/feed-reading.ts';
import { item, mediaUrl, rss, useMockHost } from '../../support/mock-host.ts';

const [server, host] = [useDirectory(), useMockHost()];

test('the feed service that is advertised gives feeds that the caller may see, and fetches nothing', async () => {
  const [open, own] = [host.serve('/open', rss('Tea', item(1))), host.serve('/own', rss('Mine', item(2)))];
  const other = host.serve('/other', rss('Other'));
  await server.subscriber([open], { shares: true });
  const app = await server.subscriber([own]);
  await server.readFeeds();
  await server.discover();
  const { 'mygpo-feedservice': service } = await app.ok('GET', '/clientconfig.json');
  const form = [open, own, other, 'no url'].map((url) => `url=${q(url)}`).join('&');

  const feeds = await (await fetch(`${service.baseurl}parse`, { method: 'POST', body: form })).json();
  const unknown = (url) => ({ urls: [url], errors: { 'fetch-feed': expect.any(String) }, episodes: [] });
  expect(feeds.slice(1)).toEqual([own, other, 'no url'].map(unknown));
  expect(feeds[0]).toMatchObject({
    urls: [open],
    title: 'Tea',
    episodes: [{ title: 'Episode 1', files: [{ urls: [mediaUrl(1)] }] }],
  });
  expect((await app.ok('GET', `/parse?${form}`)).map(({ title }) => title)).toEqual([
    'Tea',
    'Mine',
    undefined,
    undefined,
  ]);
  expect(host.requests.map(({ path }) => path)).not.toContain('/other');
  for (const query of ['', 'url=x&'.repeat(11)]) expect((await app.get(`/parse?${query}`)).status).toBe(400);
});
