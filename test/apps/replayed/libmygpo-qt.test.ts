import { play } from '../../support/client.ts';
import { useServer } from '../../support/server.ts';
import { E1, E2, F, household, summary } from './support.ts';

const server = useServer();
const library = (user) => server.client(user, { agent: 'Amarok libmygpo-qt 1.1.0', device: 'amarok' });

test('it alone gets an empty string for a missing logo', async () => {
  const { user } = await household(server);
  const path = '/api/2/updates/U/amarok.json?since=0';
  expect((await library(user).ok('GET', path)).add).toMatchObject([{ url: F, logo_url: '' }]);
  expect((await server.client(user).ok('GET', path)).add).toMatchObject([{ url: F, logo_url: null }]);
});

test.each([
  ['https://feeds.example/f?a=1&b=2', 'https://feeds.example/f?a=1&b=2'],
  ['https://feeds.example/f?since=5&a=1', 'https://feeds.example/f?since=5&a=1'],
  ['https://feeds.example/c++.xml', 'https://feeds.example/c++.xml'],
  ['https://feeds.example/f?key=a%2Fb%26c', 'https://feeds.example/f?key=a%2Fb%26c'],
  ['https://feeds.example/grün.xml', 'https://feeds.example/gr%C3%BCn.xml'],
  ['https://feeds.example/f?a=1&b=2', encodeURIComponent('https://feeds.example/f?a=1&b=2')],
])('%s is found by ?podcast=%s', async (feed, sent) => {
  const app = library(await server.addUser());
  await app.upload(play(feed, E1, 60), play(F, E2, 30));
  for (const rest of ['', '&aggregated=true', '&since=1']) {
    expect(summary(await app.ok('GET', `/api/2/episodes/U.json?podcast=${sent}${rest}`))).toEqual([['play', E1, 60]]);
  }
  const episode = `${E1}?x=1&y=2`;
  await app.ok('POST', `/api/2/settings/U/episode.json?podcast=${sent}&episode=${episode}`, {
    set: { is_favorite: true },
  });
  expect(await app.ok('GET', '/api/2/favorites/U.json')).toMatchObject([{ podcast_url: feed, url: episode }]);
});

test("another program's query is split at each &", async () => {
  const app = server.client(await server.addUser());
  await app.upload(play(F, E1, 60));
  expect(summary(await app.ok('GET', `/api/2/episodes/U.json?podcast=${F}&b=2`))).toEqual([['play', E1, 60]]);
});
