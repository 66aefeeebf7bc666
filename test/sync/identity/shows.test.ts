import { NEXTCLOUD, play } from '../../support/client.ts';
import { AGENTS, useHousehold } from '../../support/household.ts';

const [HTTP, HTTPS] = ['http://feeds.example/f.xml', 'https://feeds.example/f.xml'];
const E = 'https://media.example/1.mp3';
const NOTHING = { add: [], remove: [] };
const home = useHousehold();

/** A has the first URL. B is sent it, and uploads the second in the same sync. */
async function twins(first = HTTPS, second = HTTP, agent = AGENTS.antennaPod) {
  const [a, b] = [await home.install('a', AGENTS.antennaPod), await home.install('b', agent)];
  await a.change([first]);
  await a.news();
  await b.news();
  await b.change([second]);
  await b.news();
  return { a, b };
}

test.each([
  [HTTPS, HTTP],
  [HTTPS, 'https://Feeds.EXAMPLE/f.xml'],
  [HTTPS, 'https://feeds.example:443/f.xml'],
  [`${HTTPS}?a=1`, `${HTTPS}/?a=1`],
  ['https://feeds.example/caf%C3%A9.xml', 'https://feeds.example/café.xml'],
])('%s and %s are one show, and each device keeps its own', async (first, second) => {
  const { a, b } = await twins(first, second);
  expect(await a.news()).toEqual(NOTHING);
  expect([await a.list(), await b.list()]).toEqual([[first], [second]]);
  expect(await (await home.install('new')).news()).toEqual({ add: [first], remove: [] });
  expect(await a.ok('GET', '/subscriptions/U.json')).toHaveLength(1);
});

test.each([
  'https://www.feeds.example/f.xml',
  'https://feeds.example/F.xml',
  'https://feeds.example:8443/f.xml',
  'https://me:key@feeds.example/f.xml',
  `${HTTPS}?auth=key`,
])('%s is another show', async (other) => {
  const { a, b } = await twins(HTTPS, other);
  await b.change([], [HTTPS]);
  expect(await a.list()).toEqual([other]);
});

test('escapes that are not UTF-8 stay different', async () => {
  const { a } = await twins(`${HTTPS}%E8`, `${HTTPS}%E9`);
  expect(await a.list()).toHaveLength(2);
});

describe('removing', () => {
  test('the last spelling removes the show from each device under its own', async () => {
    const { a, b } = await twins();
    await b.change([], [HTTP]);
    expect(await a.news()).toEqual({ add: [], remove: [HTTPS] });
    expect((await (await home.install('new')).news()).add).toEqual([]);
  });

  test('reaches a device under the spelling that it may have kept too', async () => {
    const { a, b } = await twins();
    await a.change([], [HTTPS]);
    expect((await b.news()).remove).toEqual([HTTPS, HTTP]);
  });

  test.each([HTTP, HTTPS])('%s, one of two, is a tidy-up', async (dropped) => {
    const [a, b] = [await home.install('a'), await home.install('b', AGENTS.antennaPod)];
    await a.change([HTTPS]);
    await b.news();
    await b.news();
    await b.change([HTTP]);
    for (let repeat = 0; repeat < 2; repeat++) await b.change([], [dropped]);
    const kept = dropped === HTTP ? HTTPS : HTTP;
    expect([await a.list(), await b.list()]).toEqual([[HTTPS], [kept]]);
    expect((await (await home.install('new')).news()).add).toEqual([kept]);
  });

  test('one of two stays a tidy-up, however often Kasts uploads it', async () => {
    const [a, kasts] = [await home.install('a'), await home.install('k', AGENTS.kasts)];
    await a.change([HTTPS]);
    await kasts.news();
    await kasts.change([`${HTTPS}/`]);
    for (let repeat = 0; repeat < 4; repeat++) {
      await kasts.change([], [HTTPS]);
      if (repeat > 0) await kasts.news();
    }
    expect([await a.list(), await kasts.list()]).toEqual([[HTTPS], [`${HTTPS}/`]]);
  });

  test('one of two is a tidy-up even if Kasts uploads both, and another device has one', async () => {
    const [a, b] = [await home.install('a', AGENTS.kasts), await home.install('b', AGENTS.kasts)];
    await a.news();
    await a.change([HTTPS]);
    await b.change([`${HTTPS}/`]);
    await a.change([HTTPS, `${HTTPS}/`]);
    await a.change([], [HTTPS]);
    expect([await a.list(), await b.list()]).toEqual([[`${HTTPS}/`], [`${HTTPS}/`]]);
  });

  test('of a spelling that was set aside, in the app’s own form, leaves the copy that it uploaded', async () => {
    const { a, b } = await twins(`${HTTPS}?id=a%3Ab`, `${HTTPS}/?id=a:b`);
    await b.change([], [`${HTTPS}?id=a:b`]);
    expect([await a.list(), await b.list()]).toEqual([[`${HTTPS}?id=a%3Ab`], [`${HTTPS}/?id=a:b`]]);
  });

  test('reaches Kasts as it stores the URL, and only once for each feed', async () => {
    const [a, kasts] = [await home.install('a'), await home.install('k', AGENTS.kasts)];
    const [accent, escaped] = ['https://feeds.example/caf%C3%A9.xml', `${HTTPS}?a=1%262`];
    await a.change([accent, escaped]);
    expect((await kasts.news()).add).toEqual([accent, `${HTTPS}?a=1%25262`]);
    await kasts.change([decodeURI(accent)]);
    await a.change([], [accent, escaped]);
    expect((await kasts.news()).remove).toEqual([decodeURI(accent), `${HTTPS}?a=1%25262`, escaped]);
  });

  test('of the spelling that AntennaPod has replaced does not come back to delete the new one', async () => {
    const phone = await home.install('a', AGENTS.antennaPod);
    await phone.change([`${HTTPS}?id=a%3A1`]);
    await phone.news();
    await phone.change([`${HTTPS}?id=a:1`], [`${HTTPS}?id=a%3A1`]);
    expect((await phone.news()).remove).toEqual([]);
  });

  test('counts after a play under a spelling that was replaced before it was ever uploaded', async () => {
    const [a, phone] = [await home.install('a'), await home.install('p', AGENTS.antennaPod)];
    await phone.change([HTTPS], [HTTP]);
    await phone.upload(play(HTTP, E, 100));
    await phone.change([], [HTTPS]);
    expect(await a.list()).toEqual([]);
  });

  test('under a spelling that the account has never met counts', async () => {
    const [a, kasts] = [await home.install('a'), await home.install('k', AGENTS.kasts)];
    await a.change(['https://feeds.example/caf%C3%A9.xml']);
    await kasts.news();
    await kasts.change([], ['https://feeds.example/café.xml']);
    expect(await a.list()).toEqual([]);
  });

  test('a whole list that holds a twin of what was sent removes and replaces nothing', async () => {
    const [a, b] = [await home.install('a'), await home.install('b')];
    await a.change([HTTPS]);
    await b.list();
    await b.ok('PUT', '/subscriptions/U/b.json', [HTTP]);
    expect([await a.list(), await b.list()]).toEqual([[HTTPS], [HTTP]]);
  });
});

describe('replacing', () => {
  test.each([AGENTS.antennaPod, AGENTS.kasts])('%s gets the addition again, and then the positions', async (agent) => {
    const [a, b] = [await home.install('a'), await home.install('b', agent)];
    await a.change([HTTP]);
    await a.upload(play(HTTP, E, 100));
    await b.news();
    await b.plays();
    await a.change([HTTPS], [HTTP]);
    expect(await b.news()).toEqual({ add: [HTTPS], remove: [HTTP] });
    await b.plays();
    expect(await b.news()).toEqual({ add: [HTTPS], remove: [] });
    expect(await b.plays()).toMatchObject([{ podcast: HTTPS, position: 100 }]);
    expect(await b.news()).toEqual(NOTHING);
  });

  test('so does AntennaPod for another show that it takes for the removed one', async () => {
    const paid = 'https://me:key@feeds.example/f.xml';
    const [a, b] = [await home.install('a'), await home.install('b', AGENTS.antennaPod)];
    await a.change([HTTPS, paid]);
    await b.news();
    await a.change([], [HTTPS]);
    expect([await b.news(), await b.news()]).toEqual([
      { add: [], remove: [HTTPS] },
      { add: [paid], remove: [] },
    ]);
  });

  test('so does Kasts if the removal that it reads is its own', async () => {
    const [a, b] = [await home.install('a'), await home.install('b', AGENTS.kasts)];
    await b.change([HTTP]);
    await b.news();
    await b.change([], [HTTP]);
    await a.change([HTTPS]);
    expect([await b.news(), await b.news()]).toEqual([
      { add: [HTTPS], remove: [HTTP] },
      { add: [HTTPS], remove: [] },
    ]);
  });

  test('Kasts is sent back its own addition after it has read the removal of one like it', async () => {
    const [a, b] = [await home.install('a'), await home.install('b', AGENTS.kasts)];
    await a.change([HTTP]);
    await b.news();
    await a.change([], [HTTP]);
    await b.news();
    const { timestamp } = await b.change([HTTPS]);
    expect(await b.changes(timestamp)).toMatchObject({ add: [HTTPS], remove: [] });
  });

  test('Kasts gets an addition that is unlike the removal only once, and is known to have it', async () => {
    const [a, b] = [await home.install('a'), await home.install('b', AGENTS.kasts)];
    await a.change([HTTP]);
    await b.news();
    await a.change([`${HTTP}/`], [HTTP]);
    await b.news();
    await b.change([HTTPS]);
    await b.change([], [HTTPS]);
    expect([await a.list(), await b.list()]).toEqual([[`${HTTP}/`], [`${HTTP}/`]]);
  });

  test.each([AGENTS.antennaPod, AGENTS.kasts, 'Script/1'])(
    '%s’s own removal of the duplicate, before or after it reads, removes nothing else',
    async (agent) => {
      const [a, b] = [await home.install('a'), await home.install('b', agent)];
      await a.change([HTTP, HTTPS.replace('feeds', 'other')]);
      await b.news();
      await home.web.post(`${await home.pathOfPodcast()}/merge`, { to: HTTPS.replace('feeds', 'other') });
      for (let read = 0; read < 3; read++) {
        await b.change([], [HTTP]);
        await b.news();
      }
      expect(await a.list()).toEqual([HTTPS.replace('feeds', 'other')]);
    },
  );

  test('gPodder’s declining it changes only gPodder', async () => {
    const [a, desk] = [await home.install('a'), await home.install('desk', AGENTS.gPodder)];
    await desk.change([HTTP]);
    await a.change([HTTPS], [HTTP]);
    await desk.news();
    await desk.change([HTTP], [HTTPS]);
    expect([await a.list(), await desk.list()]).toEqual([[HTTPS], [HTTP]]);
  });
});

describe('actions', () => {
  test('go to each device in its spelling, and as they came where that is unknown', async () => {
    const { a, b } = await twins();
    await b.upload(play(HTTP, E, 200, 2));
    expect(await a.plays()).toEqual([play(HTTPS, E, 200, 2)]);
    await a.upload(play(HTTPS, E, 300, 3));
    expect(await b.plays()).toEqual([play(HTTP, E, 300, 3)]);
    const script = home.server.client(home.user);
    expect((await script.actions()).actions).toEqual([play(HTTP, E, 200, 2), play(HTTPS, E, 300, 3)]);
    expect((await script.actions(0, `&podcast=${HTTP}`)).actions).toEqual([
      play(HTTP, E, 200, 2),
      play(HTTP, E, 300, 3),
    ]);
  });

  test('show where an app has followed a redirect to', async () => {
    const [a, desk] = [await home.install('a'), await home.install('desk', AGENTS.gPodder)];
    await desk.change([HTTP]);
    await desk.upload(play(HTTPS, `${E}?other`, 5));
    await a.upload(play(HTTP, E, 300, 3));
    expect((await desk.plays()).at(-1)).toEqual(play(HTTPS, E, 300, 3));
    expect(await a.list()).toEqual([HTTP]);
  });
});

describe('a URL that no HTTP library can parse', () => {
  const BAD = [
    'https://my podcast.example/feed',
    'https://pod.example:99999/',
    'https://pod.example:0/',
    'https://pod..example/',
  ];

  test.each(BAD)('%s is skipped in the API and refused on the web', async (url) => {
    const a = await home.install('a');
    expect((await a.change([url, HTTPS])).skipped).toEqual([
      { index: 0, reason: expect.stringContaining('not valid') },
    ]);
    expect((await a.put('/subscriptions/U/a.json', [url])).status).toBe(400);
    expect((await home.web.post('/subscriptions', { url })).status).toBe(400);
    expect(await a.list()).toEqual([HTTPS]);
  });
});

describe('Kasts’s round after it links devices', () => {
  async function linked() {
    const [a, kasts] = [await home.install('a'), await home.install('k', AGENTS.kasts)];
    await a.change([HTTPS]);
    await kasts.ok('POST', '/api/2/sync-devices/U.json', { synchronize: [['a', 'k']] });
    return kasts;
  }

  test('is over after a minute, if it was cut off', async () => {
    const kasts = await linked();
    home.now += 61;
    await kasts.changes(0);
    await kasts.change([HTTP]);
    expect(await kasts.list()).toEqual([HTTP]);
  });

  test('goes on if the device itself syncs meanwhile', async () => {
    const kasts = await linked();
    await kasts.changes(1);
    await kasts.changes(0);
    await kasts.changes(1);
    await kasts.change([HTTPS, HTTP]);
    expect(await kasts.list()).toEqual([HTTPS]);
  });
});

test('AntennaPod’s upload is never refused for one item', async () => {
  const a = await home.install('a', AGENTS.antennaPod);
  const other = `${HTTPS}?2`;
  expect((await a.change([HTTPS, other], [other])).skipped).toHaveLength(2);
  expect((await a.post(`${NEXTCLOUD}/subscription_change/create`, { add: [7] })).status).toBe(200);
  expect(await a.list()).toEqual([HTTPS]);
});

test('a URL that AntennaPod both adds and removes in a first sync is one that it has', async () => {
  const a = await home.install('a', AGENTS.antennaPod);
  await a.news();
  expect((await a.change([HTTPS], [HTTPS])).skipped).toBeUndefined();
  expect(await a.list()).toEqual([HTTPS]);
});

describe('AntennaPod, which follows a redirect in silence,', () => {
  const [OLD, NEW] = ['http://silent.example/f.xml', 'https://elsewhere.example/f.xml'];

  test('is sent a removal under HTTPS too, except in a first sync', async () => {
    const [a, b] = [await home.install('a'), await home.install('b', AGENTS.antennaPod)];
    await a.change([OLD]);
    await b.news();
    await a.change([], [OLD]);
    expect(await b.news()).toEqual({ add: [], remove: [OLD, 'https://silent.example/f.xml'] });
    expect((await b.changes(0)).remove).toEqual([OLD]);
  });

  test('has one copy after a forced sync under HTTPS, so its removal of that counts', async () => {
    const [a, b] = [await home.install('a'), await home.install('b', AGENTS.antennaPod)];
    await b.change([HTTP]);
    await b.changes(0);
    await b.change([HTTPS]);
    await b.change([], [HTTPS]);
    expect([await a.list(), await b.list()]).toEqual([[], []]);
  });

  test('removes the show under the HTTPS spelling that it had skipped', async () => {
    const { a, b } = await twins();
    await b.change([], [HTTPS]);
    expect([await a.list(), await b.list()]).toEqual([[], []]);
  });

  test('is offered a feed once more that came with a removal, as it may have led there', async () => {
    const [a, b] = [await home.install('a'), await home.install('b', AGENTS.antennaPod)];
    await a.change([NEW]);
    await b.news();
    await a.change([], [NEW]);
    await a.change([OLD]);
    expect(await b.news()).toEqual({ add: [OLD], remove: [NEW] });
    expect(await b.news()).toEqual({ add: [OLD], remove: [] });
    expect(await b.news()).toEqual({ add: [], remove: [] });
  });

  test('is sent back a feed that it adds just after reading a removal', async () => {
    const [a, b] = [await home.install('a'), await home.install('b', AGENTS.antennaPod)];
    await a.change([NEW]);
    await b.news();
    await a.change([], [NEW]);
    await b.news();
    const { timestamp } = await b.change([OLD]);
    expect(await b.changes(timestamp)).toMatchObject({ add: [OLD], remove: [] });
  });

  test('is sent its own removal of a URL that it reads differently', async () => {
    const [phone, url] = [await home.install('phone', AGENTS.antennaPod), 'https://silent.example/a%3Ab'];
    await phone.change([url]);
    await phone.news();
    await phone.change([], [url]);
    expect(await phone.news()).toEqual({ add: [], remove: [url] });
  });

  test('is not sent its own removal, as the feed that it added since may lead there', async () => {
    const phone = await home.install('phone', AGENTS.antennaPod);
    await phone.change([NEW]);
    await phone.news();
    await phone.change([OLD], [NEW]);
    expect(await phone.news()).toEqual({ add: [OLD], remove: [] });
  });
});
