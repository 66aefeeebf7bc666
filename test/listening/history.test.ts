import { countListening, MAX_COUNTED } from '../../src/listening/time-heard.ts';
import { play } from '../support/client.ts';
import { useServer } from '../support/server.ts';
import { idsIn, signedIn } from '../support/web.ts';

const server = useServer();
const [A, B, EPISODE] = ['https://a.example/feed', 'https://b.example/feed', 'https://a.example/one.mp3'];

test('pages hold each action once, and filters find an old one behind thousands', async () => {
  const { user, web } = await signedIn(server);
  const app = server.client(user);
  await app.upload(play(B, `${B}/rare.mp3`, 7, 0, { device: 'old' }));
  const [[podcast], [device]] = [
    idsIn(await web.get('/history'), 'podcasts'),
    idsIn(await web.get('/devices'), 'devices'),
  ];
  await app.upload(
    ...Array.from({ length: 5_100 }, (_, index) => play(A, `${A}/${index % 100}.mp3`, index + 1, 5, { total: 9_000 })),
  );

  const first = await web.get('/history');
  expect(first.text).toContain('Show your listening time');
  expect((await web.get('/history?charts=1')).text).toContain('Time per week');
  const second = await web.get(/rel="next" href="([^"]+)"/.exec(first.html)[1]);
  expect(new Set(`${first.text}${second.text}`.match(/Played to [\d:]+/g)).size).toBe(80);
  for (const filter of [`podcast=${podcast}`, `device=${device}`]) {
    expect((await web.get(`/history?${filter}`)).text.match(/Played to [\d:]+/g)).toEqual(['Played to 0:07']);
    expect((await (await signedIn(server)).web.get(`/history?${filter}`)).text).toContain('Nothing matches');
  }
});

test('the count of listening time holds a bounded number of episodes, and goes on with those', async () => {
  const user = await server.addUser();
  const app = server.client(user);
  await app.upload(play(A, EPISODE, 60, 0, { started: 0 }));
  await app.upload(...Array.from({ length: MAX_COUNTED }, (_, n) => play(A, `${A}/${n}.mp3`, 10, 1, { started: 0 })));
  await app.upload(play(A, EPISODE, 100, 2, { started: 60 }));
  const counted = [...(await countListening(server.ctx.store.db, user.id, [0])).values()];
  expect([counted.length, counted[0][0].seconds]).toEqual([MAX_COUNTED, 100]);
}, 300_000);

test('a sitting is one row, whose earlier positions can be restored', async () => {
  const { user, web } = await signedIn(server);
  const stretch = (minute, started, position) => play(A, EPISODE, position, minute, { started });
  await server
    .client(user)
    .upload(
      stretch(1, 0, 60),
      stretch(2, 60, 120),
      stretch(9, 120, 300),
      stretch(300, 300, 400),
      stretch(301, 900, 900),
    );
  const { text } = await web.get('/history');
  expect(text.match(/Finished|Played [^·]+\d/g)).toEqual(['Finished', 'Played to 6:40', 'Played from 0:00 to 5:00']);
  expect(text).toContain('Restore 2:00 Restore 1:00');
});

test('restoring a position makes a new play, for its owner only, that is not listening', async () => {
  const { user, web } = await signedIn(server);
  const app = server.client(user);
  const { timestamp } = await app.upload(play(A, EPISODE, 600), play(A, EPISODE, 0, 20));
  const path = `/history/${idsIn(await web.get('/history'), 'history')[0]}/restore`;
  expect((await (await signedIn(server)).web.post(path)).status).toBe(404);
  const page = await web.post(path);
  expect(page.text).toContain('Back at 10:00');
  expect(page.text).not.toContain('Time per week');
  expect((await app.actions(timestamp)).actions).toMatchObject([{ action: 'play', position: 600, total: 900 }]);
});

test.each([
  [
    'two sittings',
    [
      [0, 0, 300],
      [60, 300, 900],
    ],
    '15 min',
  ],
  [
    'a skip ahead',
    [
      [0, 0, 120],
      [3, 600, 720],
    ],
    '4 min',
  ],
  [
    'one sitting reported again and again',
    [
      [0, 0, 120],
      [2, 0, 240],
      [4, 0, 360],
    ],
    '6 min',
  ],
  ['a mark as played', [[0, 900, 900]], undefined],
  [
    'a mark after some listening',
    [
      [0, 0, 300],
      [10, 900, 900],
    ],
    '5 min',
  ],
  [
    'a mark by an app that always starts at 0',
    [
      [0, 0, 120],
      [1, 0, 900],
    ],
    '2 min',
  ],
  [
    'points alone, through to the end',
    [
      [0, 120, 120],
      [5, 420, 420],
      [13, 900, 900],
    ],
    '15 min',
  ],
  [
    'points alone, then a mark a day later',
    [
      [0, 120, 120],
      [1440, 900, 900],
    ],
    '2 min',
  ],
  [
    'points alone, with a skip',
    [
      [0, 60, 60],
      [1, 840, 840],
    ],
    '4 min',
  ],
])('listening time of %s', async (_name, plays, expected) => {
  const { user, web } = await signedIn(server);
  await server
    .client(user)
    .upload(...plays.map(([minute, started, position]) => play(A, EPISODE, position, minute, { started })));
  expect(/id="listened">([^<]+)/.exec((await web.get('/history')).html)?.[1]).toBe(expected);
});

test('the charts split time by week and rank the podcasts', async () => {
  const { user, web } = await signedIn(server);
  await server.client(user).upload(play(A, EPISODE, 300), play(B, `${B}/1`, 600, 7 * 1440));
  const { text } = await web.get('/history');
  expect(text).toMatch(/Week of 24 Feb 2025: 5 min.*Week of 3 Mar 2025: 10 min/);
  expect(text).toMatch(/Top podcasts B b.example\/feed 10 min A a.example\/feed 5 min/);
});

test('listening time that was already shown is corrected by a play that arrives late', async () => {
  const { user, web } = await signedIn(server);
  const app = server.client(user);
  const listened = async () => /id="listened">([^<]+)/.exec((await web.get('/history')).html)[1];
  await app.upload(play(A, EPISODE, 600, 10, { started: 0 }), play(B, `${B}/b.mp3`, 60, 10, { started: 0 }));
  expect(await listened()).toBe('11 min');
  await app.upload(play(A, EPISODE, 300, 5, { started: 0 }), play(A, `${A}/two.mp3`, 120, 5, { started: 0 }));
  expect(await listened()).toBe('13 min');
});
