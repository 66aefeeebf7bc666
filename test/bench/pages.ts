// Prints how long each page takes with 200 feeds of 500 episodes and 50,000 actions: node test/bench/pages.ts [ACTIONS] [DAYS]
// The first view is also timed as the first request of a new `earmark serve`, whose CPU time needs Linux.
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { client, play } from '../support/client.ts';
import { rss, startMockHost } from '../support/mock-host.ts';
import { startServer } from '../support/server.ts';
import { feedsRead, hostedItem, READS_FEEDS, shareWithOthers } from '../support/web-feeds.ts';
import { seedAccount } from '../support/web-seed.ts';
import { idsIn } from '../support/web.ts';
import { browserOf, firstView } from './first-view.ts';

const RUNS = 15;
const [actions = 50_000, days = 21] = process.argv.slice(2).map(Number);

const [server, host] = await Promise.all([startServer(READS_FEEDS), startMockHost()]);
const user = await server.addUser('listener', { admin: true });
const { web, apps, podcasts } = await seedAccount(server, user, { actions, days, host, episodes: 500 });
// A device with no plays makes the filter search the whole history.
await server.client(user, { device: 'unused' }).changes();
const longFeed = host.serve(
  '/long.xml',
  rss('Longest', Array.from({ length: 10_000 }, (_, n) => hostedItem(host, n + 1)).join('')),
);
await apps[0].change([longFeed]);
await feedsRead(server);
const list = await shareWithOthers(server, web, user, podcasts);

const [busiest] = idsIn(await web.get('/subscriptions?q=slow+physics'), 'podcasts');
const [longest] = idsIn(await web.get('/subscriptions?q=longest'), 'podcasts');
const [shared] = idsIn(
  await client(server.url)
    .get('/discover')
    .then(({ text }) => ({ html: text })),
  'discover/podcasts',
);
const unused = idsIn(await web.get('/devices'), 'devices').at(-1);
const fresh = await web.get('/new');
for (const [, id, item] of fresh.html.matchAll(/podcasts\/(\d+)\/mark"[^]*?name="item" value="(\d+)"/g)) {
  for (const as of ['queued', 'favourite']) await web.submit(`/podcasts/${id}/mark`, { item, as });
}
const AFTER_A_PLAY = '/history?charts=after-a-play';
/** As at the start of a week, every play is counted anew: each request comes from another time zone. */
const AFRESH = '/history?charts=afresh';
const paths = [
  ...['/', '/subscriptions', '/subscriptions?q=radio', '/subscriptions/export', '/favourites'],
  ...['/new', '/in-progress', '/up-next', `/episodes/${idsIn(fresh, 'episodes')[0]}`],
  ...[
    `/podcasts/${busiest}`,
    `/podcasts/${busiest}?show=synced`,
    `/podcasts/${busiest}?show=unplayed&sort=oldest`,
    `/podcasts/${longest}`,
    `/podcasts/${longest}?page=200`,
  ],
  ...[
    '/history',
    '/history?charts=1',
    AFTER_A_PLAY,
    AFRESH,
    `/history?podcast=${busiest}`,
    `/history?device=${unused}`,
  ],
  ...[
    '/discover',
    '/discover?q=radio',
    '/discover?tag=science',
    `/discover/podcasts/${shared}`,
    '/lists',
    list,
    '/sharing',
  ],
  ...['/devices', '/connect', '/account', '/account/data', '/admin', '/admin/catalogue'],
];

const results = {};
for (const path of paths) {
  const delay = monitorEventLoopDelay({ resolution: 1 });
  const [times, cpuTimes] = [[], []];
  delay.enable();
  for (let run = 0; run < RUNS; run++) {
    if (path === AFTER_A_PLAY)
      await apps[0].upload(play(longFeed, `${host.url}/1.mp3`, run + 1, 0, { timestamp: server.ctx.now() }));
    const zone = path === AFRESH ? ['Asia%2FTokyo', 'UTC'][run % 2] : 'Europe%2FBerlin';
    web.cookies.set('earmark_zone', zone);
    const browser = browserOf(server.url, web);
    const [start, cpu] = [performance.now(), process.threadCpuUsage()];
    await browser.ok('GET', path);
    times.push(Math.round(performance.now() - start));
    const { user, system } = process.threadCpuUsage(cpu);
    cpuTimes.push(Math.round((user + system) / 1000));
  }
  delay.disable();
  // A count that the page has begun must not be charged to the next.
  if (path.startsWith('/history')) await web.get('/history?charts=1');
  const [first] = times;
  times.sort((a, b) => a - b);
  results[path] = {
    'first ms': first,
    'median ms': times[RUNS >> 1],
    'slowest ms': times.at(-1),
    'first CPU ms': cpuTimes[0],
    'median CPU ms': cpuTimes.sort((a, b) => a - b)[RUNS >> 1],
    'longest stall ms': Math.round(delay.max / 1e6),
  };
}
for (const path of paths.filter((path) => ![AFTER_A_PLAY, AFRESH].includes(path))) {
  Object.assign(results[path], await firstView(server, web, path));
}
console.log(`200 feeds of 500 episodes, ${actions} actions over ${days} days; ${RUNS} requests a page, over loopback`);
console.table(results);
await Promise.all([server.close(), host.close()]);
