import { toplist } from '../../src/directory/browse.ts';
import { sharingOf } from '../../src/directory/sharing.ts';
import { urls, useDirectory } from '../support/feed-reading.ts';
import { reply, rss, useMockHost } from '../support/mock-host.ts';

const host = useMockHost();
const server = useDirectory();

test.each([
  ['answers 403', reply(403), 'refused'],
  ['answers 503', reply(503), 'unread'],
  ['is a page to sign in on', '<html></html>', 'unread'],
  ['says podcast:block', rss('Tea', '<podcast:block>yes</podcast:block>'), 'blocked'],
  [
    'says googleplay:block',
    rss('Tea', '<g:block xmlns:g="http://www.google.com/schemas/play-podcasts/1.0">Yes</g:block>'),
    'blocked',
  ],
  ['blocks one other directory', rss('Tea', '<podcast:block id="spotify">yes</podcast:block>'), undefined],
])('a shared feed that %s is public only if it has not objected', async (_name, answer, reason) => {
  const F = host.serve('/f', answer);
  const { user } = await server.subscriber([F], { shares: true });
  await server.readFeeds();
  expect(urls(await toplist(server.reading, undefined, 9))).toEqual(reason ? [] : [F]);
  expect((await sharingOf(server.reading, user.id)).feeds[0].podcast.heldBack).toBe(reason);
});

test('a public feed stays through a fault, and is withdrawn from a refusal until it is read again', async () => {
  await server.subscriber([`${host.url}/f`], { shares: true });
  const counts = [];
  for (const answer of [rss('Tea'), reply(500), reply(401), reply(500), rss('Tea')]) {
    host.serve('/f', answer);
    await server.readFeeds({ after: 86_400 });
    counts.push((await toplist(server.reading, undefined, 9)).length);
  }
  expect(counts).toEqual([1, 1, 0, 0, 1]);
});
