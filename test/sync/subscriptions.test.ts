import { writeAccount } from '../../src/sync/delivery/clock.ts';
import { changeLists } from '../../src/sync/subscriptions/writes.ts';
import { NEXTCLOUD } from '../support/client.ts';
import { useServer } from '../support/server.ts';

const [A, B, C] = ['a', 'b', 'c'].map((name) => `https://feeds.example/${name}.xml`);
const GPODDER = 'mygpoclient/1.9 (+http://gpodder.org/mygpoclient/) gPodder/3.11.1 (+http://gpodder.org/) Linux';
const server = useServer();
let user, phone, tab;
beforeEach(async () => {
  user = await server.addUser();
  [phone, tab] = [device('phone'), device('tab')];
});

const device = (name, agent = undefined) => server.client(user, { device: name, agent });
const replace = (name, urls) => phone.ok('PUT', `/subscriptions/U/${name}.json`, urls);
const regroup = (body) => phone.ok('POST', '/api/2/sync-devices/U.json', body);
const devices = () => phone.ok('GET', '/api/2/devices/U.json');

describe('groups', () => {
  test("a new device starts with its group's feeds and no removals, and then follows it", async () => {
    await phone.change([A, B]);
    await phone.change([], [B]);
    const first = await tab.changes();
    expect(first).toMatchObject({ add: [A], remove: [] });
    await phone.change([C], [A]);
    expect(await tab.changes(first.timestamp)).toMatchObject({ add: [C], remove: [A] });
  });

  test("a read gives each URL's net state once", async () => {
    const { timestamp } = await tab.changes();
    await phone.change([A, A, B]);
    await phone.change([], [A, B]);
    await phone.change([A]);
    expect(await tab.changes(timestamp)).toMatchObject({ add: [A], remove: [B] });
  });

  test('with link_new_devices off, each new device stands alone', async () => {
    await phone.ok('POST', '/api/2/settings/U/account.json', { set: { link_new_devices: false } });
    await phone.change([A]);
    expect((await tab.changes()).add).toEqual([]);
  });

  test('linking gives each the union, and unlinking keeps the list', async () => {
    await replace('phone', [A]);
    await replace('tab', [B]);
    expect(await regroup({})).toEqual({ synchronized: [], 'not-synchronized': ['phone', 'tab'] });
    expect(await regroup({ synchronize: [['phone', 'tab']] })).toEqual({
      synchronized: [['phone', 'tab']],
      'not-synchronized': [],
    });
    await regroup({ 'stop-synchronize': ['tab'] });
    await phone.change([C], [A]);
    expect([await phone.list(), await tab.list()]).toEqual([
      [B, C],
      [A, B],
    ]);
  });

  test('linking an unknown device is refused, and changes nothing', async () => {
    await replace('phone', [A]);
    await replace('tab', [B]);
    const reply = await phone.post('/api/2/sync-devices/U.json', {
      synchronize: [
        ['phone', 'tab'],
        ['tab', 'ghost'],
      ],
    });
    expect(reply.body).toMatchObject({ status: 404, message: expect.stringContaining('ghost') });
    expect(await phone.list()).toEqual([A]);
  });

  test("the main group's list exists before any device, and shows as none", async () => {
    await writeAccount(server.ctx, user.id, (write) => changeLists(write, 'main', { add: [A], remove: [] }));
    expect(await devices()).toEqual([]);
    expect(await regroup({})).toEqual({ synchronized: [], 'not-synchronized': [] });
    expect((await phone.changes()).add).toEqual([A]);
  });

  test('an app on the Nextcloud API gets a device named after it, in the main group', async () => {
    await phone.change([A]);
    for (const password of [user.password, await server.addAppPassword(user)]) {
      const app = server.client({ ...user, password }, { agent: 'AntennaPod/3.8.0' });
      expect((await app.ok('GET', `${NEXTCLOUD}/subscriptions`)).add).toEqual([A]);
    }
    expect((await devices()).slice(1)).toMatchObject([
      { id: 'antennapod', caption: 'AntennaPod', subscriptions: 1 },
      { id: 'antennapod-2', caption: 'AntennaPod', subscriptions: 1 },
    ]);
  });
});

describe("apps' habits", () => {
  test("gPodder's removal of a feed that it never added changes only itself", async () => {
    const gpodder = device('desk', GPODDER);
    await phone.change([A, B]);
    await gpodder.changes();
    await gpodder.change([B], [A]);
    expect([await phone.list(), await gpodder.list()]).toEqual([[A, B], [B]]);
    await gpodder.change([], [B]);
    expect(await phone.list()).toEqual([A]);
  });

  test('gPodder may also decline a feed that it had long ago', async () => {
    const gpodder = device('desk', GPODDER);
    await gpodder.change([A]);
    await phone.change([], [A]);
    await gpodder.changes();
    await phone.change([A]);
    await gpodder.change([], [A]);
    expect(await phone.list()).toEqual([A]);
  });

  test('what Kasts uploads for gPodder while linking is still an offer that gPodder may decline', async () => {
    await device('desk', GPODDER).changes();
    await device('desk', 'Kasts/25.12 Syndication').change([A]);
    await device('desk', GPODDER).change([], [A]);
    expect((await phone.changes()).add).toEqual([A]);
  });

  test('Kasts is sent its own change back if it had just applied the opposite', async () => {
    const kasts = device('kasts', 'Kasts/25.12 Syndication');
    await phone.change([A]);
    await kasts.changes();
    const upload = await kasts.change([B], [A]);
    const next = await kasts.changes(upload.timestamp + 1);
    expect(next).toMatchObject({ add: [], remove: [A] });
    expect(await kasts.changes(next.timestamp + 1)).toMatchObject({ add: [], remove: [] });
  });
});

describe('whole lists', () => {
  test('a device that first appears with one starts alone, and the next one replaces it', async () => {
    await phone.change([A]);
    await replace('tab', [B]);
    await replace('tab', [C]);
    expect([await phone.list(), await tab.list()]).toEqual([[A], [C]]);
  });

  test('in a group it removes only what the device added or was sent', async () => {
    await phone.change([A]);
    await tab.changes();
    await tab.change([B]);
    await phone.change([C]);
    await replace('tab', []);
    expect([await phone.list(), await tab.list()]).toEqual([[C], [C]]);
    await replace('tab', []);
    expect(await phone.list()).toEqual([]);
  });

  test.each([
    ['opml', `<opml><body><outline xmlUrl="${B}"/>`],
    ['opml', '<html><body>Sign in</body></html>'],
    ['json', `["${B}"`],
    ['json', '{"add": []}'],
    ['txt', 'not a feed'],
    ['xml', `<podcasts><podcast><url>${B}</url>`],
  ])('the %s upload %j is refused, and changes nothing', async (format, body) => {
    await replace('phone', [A]);
    expect((await phone.put(`/subscriptions/U/phone.${format}`, body)).status).toBe(400);
    expect((await phone.put(`/subscriptions/U/new.${format}`, body)).status).toBe(400);
    expect(await phone.list()).toEqual([A]);
    expect(await devices()).toHaveLength(1);
  });
});

describe('URLs', () => {
  test('come back byte for byte, however often they go round', async () => {
    const urls = [
      `${A}?q=a+b%2Bc`,
      'HTTP://Feeds.Example:80/a b/../é#x',
      'https://me:secret@feeds.example',
      A.padEnd(8192, 'x'),
    ];
    await phone.change(urls);
    for (let round = 0; round < 5; round++)
      expect((await phone.change((await phone.changes()).add)).update_urls).toEqual([]);
    expect(await phone.list()).toEqual(urls);
  });

  test('are only trimmed and moved off the podcast schemes, and others are ignored', async () => {
    const reply = await phone.change([
      ` ${A}\n`,
      'itpc://x.example/1',
      'pcast://x.example/2',
      'feed://x.example/3',
      'ftp://x',
    ]);
    const kept = [A, 'http://x.example/1', 'http://x.example/2', 'http://x.example/3'];
    expect(reply.update_urls.map(([, url]) => url)).toEqual([...kept, '']);
    expect(reply.skipped).toEqual([{ index: 4, reason: expect.stringContaining('"add"') }]);
    expect(await phone.list()).toEqual(kept);
  });

  test('one in both add and remove is refused', async () => {
    await phone.changes();
    expect((await phone.post('/api/2/subscriptions/U/phone.json', { add: [A, B], remove: [A] })).status).toBe(400);
    expect(await phone.list()).toEqual([]);
  });

  test('two users with one device name have separate lists', async () => {
    const theirs = server.client(await server.addUser());
    await phone.change([A]);
    await theirs.change([A]);
    await theirs.change([B], [A]);
    expect([await phone.list(), await theirs.list()]).toEqual([[A], [B]]);
  });
});
