import { play } from '../support/client.ts';
import { q, useDirectory } from '../support/feed-reading.ts';
import { AGENTS, install } from '../support/household.ts';
import { rss, useMockHost } from '../support/mock-host.ts';
import { idsIn, visitor } from '../support/web.ts';

const host = useMockHost();
const server = useDirectory();
const M = 'https://media.example';
const DAY = 86_400;
let F, app;

async function publish(...episodes) {
  const items = episodes.map(
    ([guid, url], n) =>
      `<item><title>No. ${n}</title><guid>${guid}</guid><enclosure url="${url}" type="audio/mpeg"/></item>`,
  );
  F = host.serve('/feed', rss('Tea', items.join('')));
  app ??= await server.subscriber([F]);
  await server.readFeeds({ after: DAY });
}
afterEach(() => (app = undefined));

const phonePlays = async () => (await install(server, app.user, 'new', AGENTS.antennaPod)).plays();

/** Each episode's state on the podcast's page, with a star for a favourite. */
async function states() {
  const web = visitor(server.url);
  await web.signIn(app.user);
  const { html } = await web.get(`/podcasts/${idsIn(await web.get('/subscriptions'), 'podcasts')[0]}`);
  return [...html.matchAll(/class="episode (\w+)[^]*? star"[^>]*aria-pressed="(\w+)/g)].map(
    ([, state, star]) => state + (star === 'true' ? '*' : ''),
  );
}

test.each([
  ['its query', `${M}/1.mp3?token=monday`, `${M}/1.mp3?token=tuesday`],
  ['its path', `${M}/1.mp3`, `${M}/tracked/1.mp3`],
])(
  'a play without a guid, and a star, outlive a change of %s, before or after the upload',
  async (_name, old, next) => {
    for (const isLate of [false, true]) {
      app = undefined;
      await publish(['first', old], ['second', `${M}/2.mp3`]);
      if (isLate) await publish(['first', next], ['second', `${M}/2.mp3`]);
      await app.upload(play(F, old, 300));
      await app.ok('POST', `/api/2/settings/U/episode.json?podcast=${q(F)}&episode=${q(old)}`, {
        set: { is_favorite: true },
      });
      await publish(['first', next], ['second', `${M}/2.mp3`]);
      expect(await states()).toEqual(['started*', 'unplayed']);
      expect(await phonePlays()).toMatchObject([{ guid: 'first', position: 300 }]);
      expect(await app.ok('GET', '/api/2/favorites/U.json')).toMatchObject([{ title: 'No. 0' }]);
    }
  },
);

test.each([true, false])('three files under one guid are three episodes (read first: %s)', async (isRead) => {
  const files = [1, 2, 3].map((n) => ['same', `${M}/${n}.mp3`]);
  await publish(...(isRead ? files : []));
  await app.upload(play(F, files[0][1], 900, 1, { guid: 'same' }), play(F, files[1][1], 100, 2, { guid: 'same' }));
  await publish(...files);
  expect(await states()).toEqual(['played', 'started', 'unplayed']);
});

test('a file whose guid changes is one episode, under the new guid', async () => {
  await publish(['old', `${M}/1.mp3`]);
  await app.upload(play(F, `${M}/1.mp3`, 500, 5, { guid: 'old' }));
  await publish(['new', `${M}/1.mp3`]);
  await app.upload(play(F, `${M}/1.mp3`, 100, 1, { guid: 'new' }), play(F, `${M}/1.mp3`, 200, 2, { guid: 'old' }));
  expect(await phonePlays()).toMatchObject([{ guid: 'new', position: 500 }]);
});

test.each(['get.php', 'play.mp3'])(
  'files that only the query of %s tells apart are not taken for each other',
  async (name) => {
    await publish(['second', `${M}/${name}?id=2`]);
    await app.upload(play(F, `${M}/${name}?id=1`, 900));
    expect(await states()).toEqual(['unplayed']);
  },
);

test('a new episode at the URL of one that was played before it came out is unplayed', async () => {
  await publish(['monday', `${M}/latest.mp3`]);
  await app.upload(play(F, `${M}/latest.mp3`, 900, 0, { guid: 'monday' }));
  const date = new Date((server.time + DAY) * 1000).toUTCString();
  host.serve(
    '/feed',
    rss(
      'Tea',
      `<item><guid>tuesday</guid><pubDate>${date}</pubDate><enclosure url="${M}/latest.mp3" type="audio/mpeg"/></item>`,
    ),
  );
  await server.readFeeds({ after: DAY });
  expect([await states(), await phonePlays()]).toMatchObject([['unplayed'], [{ guid: 'monday' }]]);
});
