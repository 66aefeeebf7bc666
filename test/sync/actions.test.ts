import { NEXTCLOUD, play } from '../support/client.ts';
import { useServer } from '../support/server.ts';

const F = 'https://feeds.example/f.xml';
const E = 'https://media.example/e.mp3';
const FRAGILE = ['AntennaPod/3.8.0', 'Kasts/25.12 Syndication', 'Music Assistant/2.7'];
const server = useServer();
let user, app;
beforeEach(async () => {
  user = await server.addUser();
  app = server.client(user);
});

const other = (action, minute, rest = {}) => {
  const { podcast, episode, timestamp } = play(F, E, 0, minute);
  return { podcast, episode, action, timestamp, ...rest };
};
const read = async (since = 0, query = '', agent = undefined) =>
  (await server.client(user, { agent }).actions(since, query)).actions;
const summary = (actions) => actions.map((action) => action.position ?? action.action);
const aggregated = () => read(0, '&aggregated=true');
const nextcloud = async () => (await app.ok('GET', `${NEXTCLOUD}/episode_action`)).actions;

describe('episodes', () => {
  test('a guid holds an episode together when its media URL changes', async () => {
    await app.upload(play(F, `${E}?v=1`, 1, 0, { guid: 'g' }));
    await app.upload(play(F, `${E}?v=2`, 2, 1, { guid: 'g' }));
    expect(await aggregated()).toEqual([play(F, `${E}?v=2`, 2, 1, { guid: 'g' })]);
  });

  test.each([
    ['in one upload', (actions) => app.upload(...actions)],
    [
      'one at a time',
      async (actions) => {
        for (const action of actions) await app.upload(action);
      },
    ],
  ])('actions without a guid join the episode under any of its URLs, %s', async (_name, upload) => {
    await upload([
      play(F, `${E}?v=1`, 1, 0),
      play(F, `${E}?v=1`, 2, 1, { guid: 'g' }),
      play(F, `${E}?v=2`, 9, 9),
      play(F, `${E}?v=2`, 3, 2, { guid: 'g' }),
      play(F, `${E}?v=2`, 4, 3),
    ]);
    expect(await aggregated()).toEqual([play(F, `${E}?v=2`, 9, 9, { guid: 'g' })]);
    expect(summary(await read())).toEqual([1, 2, 3, 4, 9]);
  });

  test('two guids on one URL are two episodes, and so is one guid in two feeds', async () => {
    await app.upload(
      play(F, E, 1, 0, { guid: 'a' }),
      play(F, E, 2, 1, { guid: 'b' }),
      play(`${F}2`, E, 3, 2, { guid: 'a' }),
    );
    expect(summary(await aggregated())).toEqual([1, 2, 3]);
  });

  test('crossed identities are stored without a clash', async () => {
    const [A, B] = [`${E}?a`, `${E}?b`];
    await app.upload(play(F, A, 1, 0, { guid: B }));
    await app.upload(play(F, B, 2, 1, { guid: A }));
    await app.upload(play(F, A, 3, 2, { guid: B }));
    expect(await aggregated()).toEqual([play(F, B, 2, 1, { guid: A }), play(F, A, 3, 2, { guid: B })]);
  });

  test('a guid that is just the media URL is not sent on, until that URL changes', async () => {
    await app.upload(play(F, E, 1, 0, { guid: E }));
    expect(await read()).toEqual([play(F, E, 1)]);
    await app.upload(play(F, `${E}?v=2`, 2, 1, { guid: E }));
    expect(await aggregated()).toEqual([play(F, `${E}?v=2`, 2, 1, { guid: E })]);
  });

  test('AntennaPod gets no stale play under an older URL, which it would apply too', async () => {
    const { timestamp } = await app.upload(play(F, `${E}?v=2`, 200, 5, { guid: 'g' }));
    await app.upload(play(F, `${E}?v=1`, 100, 1, { guid: 'g' }));
    expect(summary(await read(timestamp, '', 'AntennaPod/3.8.0'))).toEqual([200]);
  });
});

describe('history and winners', () => {
  test('an action that is uploaded twice is stored once', async () => {
    await app.upload(play(F, E, 1), play(F, E, 1), other('download', 2, { timestamp: undefined }));
    await app.upload(play(F, E, 1), other('download', 2, { timestamp: undefined }));
    expect(summary(await read())).toEqual([1, 'download']);
  });

  test('new and known episodes in one upload keep the order of arrival, and a repeat wins neither', async () => {
    const [known, fresh] = [E, `${E}?2`];
    await app.upload(play(F, known, 7));
    await app.upload(
      play(F, fresh, 500),
      play(F, known, 8),
      play(F, fresh, 100),
      play(F, fresh, 500),
      play(F, known, 7),
    );
    expect(summary(await read())).toEqual([7, 500, 8, 100]);
    expect(summary(await read(0, '', FRAGILE[0]))).toEqual([8, 100]);
  });

  test('a late, stale play comes with its winner, in order of time', async () => {
    const { timestamp } = await app.upload(play(F, E, 500, 9));
    await app.upload(play(F, E, 100, 1));
    expect(summary(await read(timestamp))).toEqual([100, 500]);
  });

  test('of two plays at one time the later arrival wins, even if the first is sent again', async () => {
    await app.upload(play(F, E, 500));
    await app.upload(play(F, E, 100));
    await app.upload(play(F, E, 500));
    expect(summary(await aggregated())).toEqual([100]);
  });

  test.each([
    ['Kasts/25.12 Syndication', play(F, E, 100, 1)],
    ['AntennaPod/3.8.0', other('download', 9)],
  ])('%s is sent the winner again each time that it uploads what may have hidden it', async (agent, queued) => {
    const client = server.client(user, { agent });
    await app.upload(play(F, E, 500, 5));
    await client.actions();
    await client.upload(queued);
    // The reply was lost, so the app reads again with the action still queued.
    await client.actions();
    const { timestamp } = await client.upload(queued);
    expect(summary((await client.actions(timestamp)).actions)).toEqual([500]);
  });

  test('a time far ahead becomes the time of arrival, and Cardo’s echo of a stored play is dropped', async () => {
    const ahead = { timestamp: new Date(Date.now() + 5 * 3_600_000).toISOString() };
    await app.upload(play(F, E, 100, 0), play(F, E, 200, 1));
    await server.client(user, { agent: 'tauri-plugin-http/2.5.0' }).upload(play(F, E, 100, 0, ahead));
    expect(summary(await read())).toEqual([100, 200]);
    const before = server.ctx.now();
    await app.upload(play(F, E, 300, 0, ahead));
    const at = Date.parse(`${(await aggregated())[0].timestamp}Z`) / 1000;
    expect(at).toBeGreaterThanOrEqual(before);
    expect(at).toBeLessThanOrEqual(server.ctx.now());
  });

  test('a delete does not hide the position, aggregated or on the Nextcloud API', async () => {
    await app.upload(play(F, E, 100, 0), play(F, E, 900, 1), other('delete', 2));
    expect(summary(await aggregated())).toEqual([900, 'delete']);
    expect(summary(await nextcloud())).toEqual([100, 900]);
  });

  test('a play of -1/-1/-1 leaves the position as it was', async () => {
    await app.upload(play(F, E, 300), play(F, E, -1, 1, { started: -1, total: -1 }));
    for (const actions of [await read(), await aggregated(), await nextcloud()])
      expect(actions).toEqual([play(F, E, 300)]);
  });

  test.each(FRAGILE)('%s never gets a play that lacks a position or a total', async (agent) => {
    await app.upload(other('play', 0), other('play', 1, { episode: `${E}?2`, position: 40 }));
    expect(await read()).toEqual([
      other('play', 0),
      other('play', 1, { episode: `${E}?2`, started: 40, position: 40 }),
    ]);
    expect(await read(0, '', agent)).toEqual([]);
    expect(await nextcloud()).toEqual([]);
  });

  test("a missing total, or Kasts's total of 1, is the episode's last known one", async () => {
    await app.upload(play(F, E, 10), other('play', 1, { position: 40 }), play(F, E, 50, 2, { total: 1 }));
    expect((await nextcloud()).map((action) => action.total)).toEqual([900, 900, 900]);
    expect(await read(0, '', FRAGILE[0])).toMatchObject([{ position: 50, total: 900 }]);
  });

  test('an action never subscribes anyone', async () => {
    await app.upload(play(F, E, 10, 0, { device: 'phone' }));
    expect(await app.list()).toEqual([]);
  });

  test('subscribing again to a dropped feed sends its winners out again, once', async () => {
    await app.change([F]);
    await app.upload(play(F, E, 10, 0), play(F, E, 20, 1));
    await app.change([], [F]);
    const before = await app.actions();
    await app.change([F]);
    const after = await app.actions(before.timestamp);
    expect(summary(after.actions)).toEqual([20]);
    expect((await app.actions(after.timestamp)).actions).toEqual([]);
  });

  test('a device that read the plays of a feed before it was sent the feed gets them again', async () => {
    const tab = server.client(user, { device: 'tab', cookies: true });
    const changes = await tab.changes();
    await app.change([F]);
    await app.upload(play(F, E, 10));
    const actions = await tab.actions();
    await tab.changes(changes.timestamp);
    expect(summary((await tab.actions(actions.timestamp)).actions)).toEqual([10]);
  });

  test('200,000 plays over 2,000 episodes come back as each latest position', async () => {
    for (let round = 0; round < 100; round += 20) {
      const plays = Array.from({ length: 40_000 }, (_, n) => {
        const minute = round + Math.floor(n / 2000);
        return play(F, `${E}?${n % 2000}`, minute + 1, minute);
      });
      await app.ok('POST', '/api/2/episodes/U.json', plays);
    }
    const actions = await read();
    expect(new Set(actions.map((action) => action.episode)).size).toBe(2000);
    expect(summary(actions)).toEqual(Array(2000).fill(100));
  });

  test('10,000 actions are sent whole, and one more makes the reply aggregated', async () => {
    await app.upload(...Array.from({ length: 10_000 }, (_, n) => play(F, `${E}?${n % 5000}`, n, n)));
    expect(summary(await read())).toEqual(Array.from({ length: 10_000 }, (_, n) => n));
    await app.upload(play(F, `${E}?0`, 7, 10_000));
    expect(await read()).toHaveLength(5000);
  });
});

describe('filters', () => {
  beforeEach(() =>
    app.upload(play(F, E, 1, 0, { device: 'a' }), play(`${F}?x=1&y=2`, E, 2, 1, { device: 'b' }), other('delete', 2)),
  );

  test('by podcast and by device', async () => {
    expect(summary(await read(0, `&podcast=${encodeURIComponent(`${F}?x=1&y=2`)}`))).toEqual([2]);
    expect(summary(await read(0, '&device=a'))).toEqual([1]);
    expect(await read(0, '&device=unknown')).toEqual([]);
    expect(await read(0, '&podcast=https://unknown.example/')).toEqual([]);
  });

  test("Music Assistant's device filter is ignored, and it is sent no deletes", async () => {
    expect(summary(await read(0, '&device=ma', 'Music Assistant/2.7'))).toEqual([1, 2]);
  });
});

describe('input', () => {
  test('is read in any letter case and time form, and written in one, without nulls', async () => {
    await app.upload(
      { ...play(F, E, 5.9), action: 'PLAY', timestamp: '2025-03-01T09:00:00.123+01:00', guid: null, device: '' },
      other('Download', 1, { position: -1, started: -1, total: -1, timestamp: Date.UTC(2025, 2, 1, 8, 1) / 1000 }),
    );
    expect(await read()).toEqual([play(F, E, 5), other('download', 1)]);
  });

  test("a local folder's action is skipped, reported and logged, and the rest is kept", async () => {
    const local = 'antennapod_local:content://x';
    const reply = await app.upload(play(F, E, 1), play(local, E, 2), play(F, `${E}?2`, 3));
    expect(reply).toMatchObject({
      update_urls: [[local, '']],
      skipped: [{ index: 1, reason: expect.stringContaining('podcast') }],
    });
    expect(summary(await read())).toEqual([1, 3]);
    const problems = await server.ctx.store.db
      .selectFrom('problems')
      .selectAll()
      .where('user_id', '=', user.id)
      .execute();
    expect(problems).toMatchObject([{ app: 'Test', message: expect.stringContaining('Skipped 1') }]);
  });

  test.each([
    ['an unknown action', { action: 'like' }, 400],
    ['an unreadable time', { timestamp: 'yesterday' }, 400],
    ['an unreadable position', { position: 'far' }, 400],
    ['a position past 32 bits', { position: 2 ** 31 }, 400],
    ['a missing URL', { episode: undefined }, 200],
    ['a URL that is not HTTP', { episode: 'file:///x.mp3' }, 200],
    ['an over-long URL', { podcast: F.padEnd(8193, 'x') }, 200],
  ])('%s is skipped beside a good item, and alone answers as documented', async (_name, change, status) => {
    const bad = { ...play(F, E, 1), ...change };
    expect((await app.post('/api/2/episodes/U.json', [bad])).status).toBe(status);
    expect((await app.upload(bad, play(F, E, 2))).skipped).toEqual([{ index: 0, reason: expect.any(String) }]);
    expect(summary(await read())).toEqual([2]);
  });

  test.each(['{}', '[{"podcast"', '', 'null'])('the body %j is refused', async (body) => {
    expect((await app.post('/api/2/episodes/U.json', body)).body).toMatchObject({
      status: 400,
      code: 'invalid_request',
    });
  });

  test('the log of problems is bounded', async () => {
    for (let n = 0; n < 110; n++) await server.client(user, { agent: `App${n}/1` }).upload(play('x:y', E, 1));
    const rows = await server.ctx.store.db
      .selectFrom('problems')
      .select('app')
      .where('user_id', '=', user.id)
      .execute();
    expect(rows.map((row) => row.app).sort()).toEqual(Array.from({ length: 100 }, (_, n) => `App${n + 10}`).sort());
  });
});
