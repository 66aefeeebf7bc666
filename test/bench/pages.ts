// Prints how long each page takes with 200 feeds and 50,000 actions: node test/bench/pages.ts [ACTIONS] [DAYS]
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { startServer } from '../support/server.ts';
import { seedAccount } from '../support/web-seed.ts';
import { client } from '../support/client.ts';
import { idsIn } from '../support/web.ts';

const RUNS = 15;
const [actions = 50_000, days = 730] = process.argv.slice(2).map(Number);

const server = await startServer();
const user = await server.addUser('listener', { admin: true });
const { web } = await seedAccount(server, user, { actions, days });
// A device with no plays makes the filter search the whole history.
await server.client(user, { device: 'unused' }).changes();

const [busiest] = idsIn(await web.get('/history'), 'podcasts');
const unused = idsIn(await web.get('/devices'), 'devices').at(-1);
const paths = [
  ...['/', '/subscriptions', '/subscriptions?q=radio', '/subscriptions/export', `/podcasts/${busiest}`, '/history'],
  ...[`/history?podcast=${busiest}`, `/history?device=${unused}`, '/devices', '/connect', '/account', '/admin'],
];

const browser = client(server.url, undefined, {
  headers: { cookie: [...web.cookies].map((pair) => pair.join('=')).join('; ') },
});
const results = {};
for (const path of paths) {
  const delay = monitorEventLoopDelay({ resolution: 1 });
  const times = [];
  delay.enable();
  for (let run = 0; run < RUNS; run++) {
    const start = performance.now();
    await browser.ok('GET', path);
    times.push(Math.round(performance.now() - start));
  }
  delay.disable();
  times.sort((a, b) => a - b);
  results[path] = {
    'median ms': times[RUNS >> 1],
    'slowest ms': times.at(-1),
    'longest stall ms': Math.round(delay.max / 1e6),
  };
}
console.log(`200 feeds, ${actions} actions over ${days} days; ${RUNS} requests a page, over loopback`);
console.table(results);
await server.close();
