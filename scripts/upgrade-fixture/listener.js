// The ordinary account, which uses every feature. No two of its feeds or episodes are spellings of one.
import { client, NEXTCLOUD, play } from '../../test/support/client.ts';
import { eventually, items, mediaUrl, rss } from '../../test/support/mock-host.ts';
import { artworkOf } from '../../test/support/web-feeds.ts';
import { opmlOf, visitor } from '../../test/support/web.ts';
import { appClient, poll, UNKNOWN_PROGRAM } from '../../test/upgrade/asking.ts';
import { readTables } from '../../test/upgrade/tables.ts';

export const GUIDS = ['a', 'b', 'c'].map((digit) => `${digit.repeat(8)}-0000-4000-8000-000000000000`);

export async function publishFeeds(host) {
  const cover = `<itunes:image href="${host.serve('/tea.png', await artworkOf(0, 4))}"/>`;
  const about = '<description>Leaves &amp; water.</description><itunes:author>Attic Radio</itunes:author>';
  const food = '<itunes:category text="Food"/>';
  const plain = ['dropped', 'late', 'apart', 'before', 'after', 'deleted', 'stale', 'fresh', 'listed'];
  return {
    tea: host.serve('/tea.xml', rss('Tea Time', about + food + cover + items(1, 3))),
    night: host.serve('/night.xml', rss('Nuit d’été 🌙', food + items(4, 5))),
    paid: host.serve('/paid.xml?key=secret', rss('Members only', items(6, 6))),
    ...Object.fromEntries(plain.map((name) => [name, host.serve(`/${name}.xml`, rss(`The ${name} show`))])),
  };
}

/** Signs in, and gives the cookie. */
export async function cookieOf(url, login, agent) {
  const http = client(url, login, { agent, cookies: true });
  await http.ok('POST', '/api/2/auth/U/login.json');
  return http.cookie;
}

async function useOpenPodcastApi(http, feeds) {
  const [first, second, deleted] = GUIDS;
  const subscriptions = [
    { feed_url: feeds.before, guid: first },
    { feed_url: feeds.deleted, guid: deleted },
  ];
  await http.ok('POST', '/api/v1/subscriptions', { subscriptions });
  await http.ok('PATCH', `/api/v1/subscriptions/${first}`, { new_feed_url: feeds.after, new_guid: second });
  await http.request('DELETE', `/api/v1/subscriptions/${deleted}`);
  await http.ok('GET', '/api/v1/subscriptions?since=2025-01-01T00:00:00Z');
}

async function useDirectory(script, web, { tea, night, listed }) {
  const query = `podcast=${tea}&episode=${mediaUrl(1)}&device=phone`;
  const settings = {
    account: { public_subscriptions: true, theme: { name: "it's dark", sizes: [1, 2.5, null] } },
    device: { volume: 7 },
    podcast: { speed: 1.25 },
    episode: { is_favorite: true },
  };
  for (const [scope, set] of Object.entries(settings)) {
    await script.ok('POST', `/api/2/settings/U/${scope}.json?${query}`, { set });
  }
  await script.post('/api/2/lists/U/create.json?title=For+long+walks', [night, tea]);
  await web.post('/admin/catalogue', { url: listed, title: 'Our pick', description: 'Chosen by the admin.' });
}

/** The server fetches feeds meanwhile, so every feed here is on the mock host. */
export async function listen(release, url, env, login, feeds) {
  const { tea, night, paid, dropped, late, apart, stale, fresh } = feeds;
  const web = visitor(url);
  await web.signIn(login);
  await web.upload('/subscriptions/import', opmlOf(['My own name for tea', tea]));
  const { secret } = await web.post('/account/app-passwords', { name: 'Tablet' });
  const appPassword = { name: login.name, password: secret };

  const install = async (name, agent, device) => {
    return { name, agent, device, login, cookie: await cookieOf(url, login, agent) };
  };
  const apps = [
    await install('AntennaPod', 'AntennaPod/3.7.0', 'phone'),
    await install('Kasts', 'Kasts/25.04', 'laptop'),
    await install('gPodder', 'mygpoclient/1.9 gPodder/3.11.1', 'study'),
    { name: 'AntennaPod on the Nextcloud API', agent: 'AntennaPod/3.7.0', login: appPassword },
    await install('an unknown program', UNKNOWN_PROGRAM, 'script'),
    await install('AntennaPod with changes waiting', 'AntennaPod/3.7.0', 'spare'),
  ];
  const [phone, laptop, study, tablet, script] = apps.map((app) => appClient(url, app));
  async function sync(some) {
    release.wait(60);
    for (const app of some) app.cursors = (await poll(url, app)).cursors;
  }
  const action = (feed, n, position, minute, more) =>
    play(feed, mediaUrl(n), position, minute, { guid: `g${n}`, ...more });
  const bare = (feed, n, kind, minute) =>
    action(feed, n, undefined, minute, { action: kind, started: undefined, total: undefined });

  await phone.ok('POST', '/api/2/devices/U/phone.json', { caption: 'Ann’s <phone>', type: 'mobile' });
  await laptop.ok('POST', '/api/2/devices/U/laptop.json', { caption: 'Laptop', type: 'laptop' });
  await sync(apps);
  await phone.change([night, paid, dropped, stale]);
  await phone.upload(bare(tea, 1, 'download', 0), action(tea, 1, 120, 1, { device: 'phone' }), action(late, 7, 45, 2));
  await sync(apps);
  const early = apps[4].cursors;

  await laptop.upload(action(tea, 1, 480, 10, { started: 120 }), action(night, 4, 900, 11), action(tea, 2, 300, 12));
  await study.upload(bare(night, 4, 'delete', 13), bare(tea, 2, 'new', 14), bare(tea, 1, 'flattr', 15));
  await tablet.ok('POST', `${NEXTCLOUD}/episode_action/create`, [action(paid, 6, 33, 16)]);
  await script.upload(action(tea, 1, 200, 5), { podcast: 'no address', episode: mediaUrl(1), action: 'play' });
  await script.change([late], [dropped]);
  const car = client(url, login, { agent: 'Car/1.0', device: 'car' });
  await car.changes();
  await car.ok('POST', '/api/2/sync-devices/U.json', { 'stop-synchronize': ['car'] });
  await car.change([apart]);
  await useOpenPodcastApi(client(url, login, { agent: UNKNOWN_PROGRAM }), feeds);
  await useDirectory(script, web, feeds);
  await sync(apps);
  await sync(apps);

  const waiting = action(night, 5, 610, 20);
  await phone.change([fresh], [stale]);
  await phone.upload(waiting);
  await eventually(async () => {
    const { podcasts, logos } = await readTables(env);
    const isRead = (feed) => podcasts.some((row) => row.url === feed && row.fetched_at);
    return logos.length > 0 && [tea, night, paid, late, apart, fresh, feeds.after, feeds.listed].every(isRead);
  });
  const updates = (await script.ok('GET', '/api/2/updates/U/script.json?since=0')).timestamp;
  await sync(apps.slice(0, -1));
  await sync(apps.slice(0, -1));

  const list = await script.list();
  const owed = { add: [fresh], remove: [stale], actions: [{ episode: waiting.episode, position: waiting.position }] };
  const nothing = { add: [], remove: [], actions: [] };
  const positions = Object.entries({ 1: 480, 2: 0, 4: 900, 5: 610, 6: 33, 7: 45 });
  return {
    web,
    appPassword,
    cursors: { early, last: apps[4].cursors, updates },
    apps: apps.map((app) => ({ ...app, list, owed: app === apps.at(-1) ? owed : nothing })),
    positions: Object.fromEntries(positions.map(([n, position]) => [mediaUrl(n), position])),
    pages: {
      '/': 'Episode 5',
      '/subscriptions': 'Nuit d’été 🌙',
      '/history': 'Episode 4',
      '/favourites': 'Episode 1',
      '/devices': 'Ann’s <phone>',
      '/account': 'Tablet',
      '/lists/ann/for-long-walks': 'Tea Time',
      '/admin/catalogue': 'Our pick',
    },
  };
}
