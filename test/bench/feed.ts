// Times a 20 MB feed of 10,000 episodes from request to stored, and the longest wait of other requests meanwhile.
// Run with: npm run build && node_modules/.bin/node test/bench/feed.ts
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { client } from '../support/client.ts';
import { earmark, spawnServer } from '../support/command.ts';
import { newDatabase } from '../support/database.ts';
import { item, rss, startMockHost } from '../support/mock-host.ts';

const EPISODES = 10_000;
const ROUNDS = 5;
const paragraph =
  '<p>We talk about <a href="https://tea.example/">tea</a>, toast &amp; the news of the week, at length.</p>';
const more = `<itunes:duration>1:02:03</itunes:duration><description><![CDATA[${paragraph.repeat(18)}]]></description>`;
const feed = Buffer.from(
  rss('Large', Array.from({ length: EPISODES }, (_, n) => item(EPISODES - n, { more })).join('')),
);

const [host, database] = await Promise.all([startMockHost(), newDatabase()]);
const env = { ...database.env, DISABLED_FEATURES: '', FEEDS_ALLOW_PRIVATE: 'true' };
const user = { name: 'bench', password: 'a password for the benchmark' };
await earmark(['user', 'add', user.name, '--password-stdin'], { env, input: user.password });
const server = await spawnServer({ env });
const app = client(server.url, user, { cookies: true });
const megabytes = (field) =>
  Math.round(
    new RegExp(`${field}:\\s*(\\d+)`).exec(readFileSync(`/proc/${server.child.pid}/status`, 'utf8'))[1] / 1024,
  );

const cpuMs = () => Number(readFileSync(`/proc/${server.child.pid}/schedstat`, 'utf8').split(' ')[0]) / 1e6;

async function measure(round) {
  const cpuBefore = cpuMs();
  let askedAt;
  const url = host.serve(`/${round}`, (_req, res) => ((askedAt = performance.now()), res.end(feed)));
  const isStored = async () => (await app.ok('GET', `/api/2/data/podcast.json?url=${url}`)).title === 'Large';
  await app.change([url]);
  const waits = { read: 0, write: 0 };
  async function timed(kind, request) {
    const start = performance.now();
    const result = await request();
    if (askedAt) waits[kind] = Math.max(waits[kind], performance.now() - start);
    await sleep(10);
    return result;
  }
  while (!(await timed('read', isStored))) {
    await timed('write', () => app.ok('POST', '/api/2/settings/U/account.json', { set: { at: performance.now() } }));
  }
  return {
    'feed, ms': Math.round(performance.now() - askedAt),
    'main thread, ms': Math.round(cpuMs() - cpuBefore),
    'slowest read, ms': Math.round(waits.read),
    'slowest write, ms': Math.round(waits.write),
    'peak memory, MB': megabytes('VmHWM'),
  };
}

try {
  await sleep(2_000);
  console.log(`${(feed.length / 2 ** 20).toFixed(1)} MB, ${EPISODES} episodes; ${megabytes('VmRSS')} MB before`);
  const rounds = [];
  for (let round = 0; round < ROUNDS; round++) rounds.push(await measure(round));
  console.table(rounds);
} finally {
  await Promise.all([server.stop(), host.close()]);
  await database.remove();
}
