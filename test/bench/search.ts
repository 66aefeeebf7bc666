// Prints how long a search takes with 200 feeds of 500 episodes: node test/bench/search.ts
import { rss, startMockHost } from '../support/mock-host.ts';
import { startServer } from '../support/server.ts';
import { feedsRead, hostedItem, READS_FEEDS } from '../support/web-feeds.ts';
import { signedIn } from '../support/web.ts';
import { firstView } from './first-view.ts';

const RUNS = 15;
const TOPICS = 'tea rivers bridges salt clocks maps wool bees glass trains ink'.split(' ');
const titleOf = (n) => `Episode ${n}: the long story of ${TOPICS[n % 11]} and ${TOPICS[n % 7]}`;

const [server, host] = await Promise.all([startServer(READS_FEEDS), startMockHost()]);
const { user, web } = await signedIn(server);
const episodes = Array.from({ length: 500 }, (_, n) => hostedItem(host, n, { title: titleOf(n) })).join('');
await server
  .client(user)
  .change(Array.from({ length: 200 }, (_, n) => host.serve(`/${n}.xml`, rss(`Radio ${n}`, episodes))));
await feedsRead(server);

const results = {};
for (const query of ['nowhere', 'radio', 'tea+salt', 'e', 'e&page=40']) {
  const runs = [];
  for (let run = 0; run < RUNS; run++) {
    const [start, cpu] = [performance.now(), process.cpuUsage()];
    await web.get(`/search?q=${query}`);
    const { user, system } = process.cpuUsage(cpu);
    runs.push([performance.now() - start, (user + system) / 1000]);
  }
  const median = (column) => Math.round(runs.map((run) => run[column]).sort((a, b) => a - b)[RUNS >> 1]);
  results[query] = { 'median ms': median(0), 'median CPU ms': median(1) };
  Object.assign(results[query], await firstView(server, web, `/search?q=${query}`));
}
console.table(results);
await Promise.all([server.close(), host.close()]);
