// A household's first hour: a server reads its podcasts and their covers. Each argument is an executable or a
// checkout's bin/earmark.js, and they run in turn. Without one, this checkout does.
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { client } from '../support/client.ts';
import { earmark, launcher, spawnServer } from '../support/command.ts';
import { newDatabase } from '../support/database.ts';
import { startMockHost } from '../support/mock-host.ts';
import { hardware } from './load.ts';
import { cover, feed } from './podcasts.ts';

const [PODCASTS, EPISODES] = [Number(process.env.PODCASTS ?? 100), 400];

function proc(pid, file) {
  try {
    return readFileSync(`/proc/${pid}/${file}`, 'utf8');
  } catch {
    return '';
  }
}

const childrenOf = (pid) => proc(pid, `task/${pid}/children`).split(' ').filter(Boolean);
const residentMb = (pid) => Number(/VmRSS:\s+(\d+)/.exec(proc(pid, 'status'))?.[1] ?? 0) / 1024;
/** Pages that two processes share, such as the executable's, count half in each. */
const proportionalMb = (pid) => Number(/Pss:\s+(\d+)/.exec(proc(pid, 'smaps_rollup'))?.[1] ?? 0) / 1024;
const privateMb = (pid) => Number(/RssAnon:\s+(\d+)/.exec(proc(pid, 'status'))?.[1] ?? 0) / 1024;
const SIZES = { resident: residentMb, 'shared pages once': proportionalMb, 'without files': privateMb };

/** Its own, and that of the children that have ended. */
function processorSeconds(pid) {
  const ticks = proc(pid, 'stat').split(') ')[1].split(' ').slice(11, 15);
  return ticks.reduce((sum, count) => sum + Number(count), 0) / 100;
}

const host = await startMockHost();
const picture = await cover();
const feeds = Array.from({ length: PODCASTS }, (_, n) => feed(n, EPISODES, host.serve(`/${n}.jpg`, picture)));
const urls = feeds.map((body, n) => host.serve(`/${n}.xml`, body));
const feedBytes = feeds.reduce((sum, body) => sum + body.length, 0);

async function measure(program) {
  const database = await newDatabase();
  const env = { ...database.env, DISABLED_FEATURES: '', FEEDS_ALLOW_PRIVATE: 'true' };
  const command = program.endsWith('.js') ? [process.execPath, resolve(program)] : [resolve(program)];
  const user = { name: 'bench', password: 'a password for the benchmark' };
  await earmark(['user', 'add', user.name, '--password-stdin'], { env, command, input: user.password });
  const server = await spawnServer({ env, command });
  const { pid } = server.child;
  const peaks = {};
  const sampler = setInterval(() => {
    for (const [name, sizeOf] of Object.entries(SIZES)) {
      const size = [pid, ...childrenOf(pid)].reduce((sum, one) => sum + sizeOf(one), 0);
      peaks[`peak, MB, ${name}`] = Math.max(peaks[`peak, MB, ${name}`] ?? 0, Math.round(size));
    }
  }, 50);
  try {
    const app = client(server.url, user, { cookies: true });
    await app.changes();
    const [idle, before] = [residentMb(pid), processorSeconds(pid)];
    await app.change(urls);
    const isDone = async () => (await app.ok('GET', '/subscriptions/U.json')).every((podcast) => podcast.logo_url);
    while (childrenOf(pid).length > 0 || !(await isDone())) await sleep(2_000);
    const seconds = processorSeconds(pid) - before;
    await server.stop();
    const files = readdirSync(env.DATA_DIR).filter((name) => name.startsWith('earmark.db'));
    const stored = files.reduce((sum, name) => sum + statSync(join(env.DATA_DIR, name)).size, 0);
    return {
      'CPU a podcast, s': +(seconds / PODCASTS).toFixed(3),
      'idle, MB': Math.round(idle),
      ...peaks,
      'database, MB': Math.round(stored / 1e6),
      'against the feeds': +(stored / feedBytes).toFixed(2),
    };
  } finally {
    clearInterval(sampler);
    await server.stop();
    await database.remove();
  }
}

try {
  const programs = process.argv.length > 2 ? process.argv.slice(2) : [launcher];
  const table = {};
  for (const program of programs) table[program] = await measure(program);
  console.log(hardware());
  console.log(
    `${PODCASTS} feeds of ${Math.round(feedBytes / 1e6)} MB in all; covers of ${Math.round(picture.length / 1e3)} KB`,
  );
  console.table(table);
} finally {
  await host.close();
}
