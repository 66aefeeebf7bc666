import { NEXTCLOUD, play } from '../support/client.ts';
import { AGENTS, useHousehold } from '../support/household.ts';

const F = 'https://feeds.example/f.xml';
const E = 'https://media.example/e.mp3';
const HOUR = 3600;
const home = useHousehold();
let a, b;
beforeEach(async () => {
  [a, b] = [await home.install('a', AGENTS.antennaPod), await home.install('b', AGENTS.antennaPod)];
  await a.change([F]);
  for (const app of [a, b]) await app.news().then(app.plays);
});
const download = (seconds = 0) => ({ podcast: F, episode: E, action: 'download', ...home.at(seconds) });

test.each(Object.values(AGENTS))('%s gets one play an episode, and an unrecognised program all', async (agent) => {
  await a.upload(play(F, E, 100, 1), play(F, E, 300, 3), play(F, E, 200, 2));
  expect(await (await home.install('c', agent)).positions()).toEqual([300]);
  expect(await (await home.install('d')).positions()).toEqual([100, 200, 300]);
});

describe('an install’s own play', () => {
  beforeEach(() => a.upload(play(F, E, 300, 3)));

  test('does not come back, even behind another’s stale one', async () => {
    await b.upload(play(F, E, 100, 1));
    expect(await a.positions()).toEqual([]);
  });

  test('does not come back as Cardo’s copy of it', async () => {
    await a.plays();
    await (await home.install('c', AGENTS.cardo)).upload(play(F, E, 300, 3, { started: 300 }));
    expect(await a.positions()).toEqual([]);
  });

  test('comes back from the beginning, and with a feed that it gains', async () => {
    await a.plays();
    await a.change([F]);
    expect(await a.positions()).toEqual([300]);
    expect((await a.actions(0)).actions).toHaveLength(1);
  });

  test('comes back under its own time if it may have applied another over it', async () => {
    await b.plays();
    const slow = play(F, E, 400, 1, { started: 300 });
    await b.upload(slow);
    expect(await b.plays()).toEqual([slow]);
  });

  test('reaches another app on the same app password, and another install on the account’s', async () => {
    const password = await home.server.addAppPassword(home.user);
    for (const [login, agent] of [
      [{ ...home.user, password }, AGENTS.antennaPod],
      [home.user, AGENTS.kasts],
    ]) {
      const [one, two] = [AGENTS.kasts, agent].map((agent) => home.server.client(login, { agent }));
      const { timestamp } = await two.ok('GET', `${NEXTCLOUD}/episode_action`);
      await one.ok('POST', `${NEXTCLOUD}/episode_action/create`, [play(F, `${E}?${timestamp}`, 7)]);
      expect((await two.ok('GET', `${NEXTCLOUD}/episode_action?since=${timestamp}`)).actions).toMatchObject([
        { position: 7 },
      ]);
    }
  });
});

describe('an episode that a phone may not have fetched', () => {
  beforeEach(async () => {
    await a.upload(play(F, E, 300));
    expect(await b.positions()).toEqual([300]);
  });

  async function hoursWithPlays(app, hours) {
    const found = [];
    for (let hour = 1; hour <= hours; hour++) {
      home.now += HOUR;
      if ((await app.plays()).length > 0) found.push(hour);
    }
    return found;
  }

  test('goes out five more times in three days, and never to the phone that played it', async () => {
    expect(await hoursWithPlays(b, 100)).toEqual([2, 13, 25, 48, 72]);
    expect(await hoursWithPlays(a, 3)).toEqual([]);
  });

  test('waits for a phone that stays away, and survives a lost reply', async () => {
    const { timestamp } = await b.actions(0);
    home.now += 200 * HOUR;
    for (let attempt = 0; attempt < 2; attempt++) expect((await b.actions(timestamp)).actions).toHaveLength(1);
  });

  test('goes out once more when the phone acts on it, and then no more', async () => {
    home.now += 3 * HOUR;
    await b.plays();
    await b.upload(download());
    expect(await hoursWithPlays(b, 80)).toEqual([1]);
  });
});

test.each(['new', 'delete'])('a winner that a queued %s may have hidden goes out again', async (action) => {
  await a.upload(play(F, E, 300));
  await b.plays();
  await b.upload({ ...download(), action });
  expect(await b.positions()).toEqual([300]);
});

test('a phone that has silently followed a redirect gets its play back, having been sent another under the old URL', async () => {
  const moved = 'https://new.example/f.xml';
  await a.upload(
    play(moved, E, 10, 0, { guid: 'g' }),
    play(F, E, 20, 1, { guid: 'g' }),
    play(moved, E, 284, 2, { guid: 'g' }),
  );
  expect(await b.plays()).toMatchObject([{ podcast: F }]);
  await b.upload(play(moved, E, 157, 3, { guid: 'g' }));
  expect(await b.plays()).toMatchObject([{ podcast: moved, position: 157 }]);
});

test('a play that was queued while the phone lost and regained the feed comes back', async () => {
  await b.news();
  await b.change([F]);
  await b.plays();
  await b.upload(play(F, E, 500));
  expect([await b.positions(), await b.positions()]).toEqual([[500], []]);
});

test('Kasts is sent times twelve hours early, and the winner again after a stale upload', async () => {
  const kasts = await home.install('k', AGENTS.kasts);
  await a.upload(play(F, E, 500, 5));
  expect(await kasts.plays()).toMatchObject([{ timestamp: '2025-02-28T20:05:00' }]);
  await kasts.upload(play(F, E, 100, 1));
  expect(await kasts.positions()).toEqual([500]);
});

test('a guid that two shows have is kept from an app that looks for it in every feed', async () => {
  await a.upload(play(F, E, 500, 5, { guid: '1' }));
  expect(await b.plays()).toMatchObject([{ guid: '1' }]);
  await a.upload(play(`${F}?2`, `${E}?2`, 600, 6, { guid: '1' }));
  expect(await b.plays()).toEqual([play(`${F}?2`, `${E}?2`, 600, 6)]);
  expect(await (await home.install('c')).plays()).toMatchObject([{ guid: '1' }, { guid: '1' }]);
});

describe('another program’s read of a device', () => {
  test.each(['', AGENTS.kasts])('by "%s" moves nothing of that device’s', async (agent) => {
    await a.change([`${F}?2`]);
    const { timestamp } = await b.change([`${F}?own`]);
    const visitor = home.server.client(home.user, { device: 'b', agent, cookies: true });
    await visitor.changes((await visitor.changes(0)).timestamp);
    await visitor.actions(0);
    await home.server.ctx.deferred.flush();
    expect((await home.web.get('/devices')).text).not.toMatch(/Kasts|Unknown app/);
    expect((await b.changes(timestamp)).add).toEqual([`${F}?2`]);
  });

  test('nor does a second Kasts’s visit to the first', async () => {
    const kasts = await home.install('k', AGENTS.kasts);
    await kasts.news();
    await a.change([`${F}?2`, F.replace('https', 'http')]);
    const { timestamp } = await kasts.change([`${F}?own`]);
    const second = home.server.client(home.user, { device: 'k', agent: AGENTS.kasts });
    await second.ok('POST', '/api/2/sync-devices/U.json', { synchronize: [['a', 'b', 'k']] });
    await second.change([...(await second.changes(0)).add, F.replace('https', 'http')]);
    expect((await kasts.changes(timestamp + 1)).add).toContain(`${F}?2`);
    expect(await kasts.list()).toEqual([F, `${F}?2`, `${F}?own`]);
  });
});
