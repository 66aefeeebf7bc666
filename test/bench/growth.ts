// Polls and uploads on a large database and on one ten times as large, and what one busy user costs the others.
import { statSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { databasePath } from '../../src/storage/sqlite.ts';
import { client } from '../support/client.ts';
import { earmark, spawnServer } from '../support/command.ts';
import { newDatabase } from '../support/database.ts';
import { visitor } from '../support/web.ts';
import { seedCrowd } from './crowd.ts';
import { connection, hardware, httpRequest, medianRates, newPlays, peakMemory } from './load.ts';

const SMALL = Number(process.argv[2] ?? 1000);
const cleanUps = [];

async function instance(accounts) {
  const { env, dataDir, remove } = await newDatabase({ postgres: false });
  cleanUps.unshift(remove);
  await (await spawnServer({ env })).stop();
  const crowd = seedCrowd(dataDir, accounts);
  const megabytes = Math.round(statSync(databasePath(dataDir)).size / 2 ** 20);
  const server = await spawnServer({ env: { ...env, BACKUP_KEEP: '0' } });
  cleanUps.unshift(() => server.stop());
  // Half of the accounts only poll, so that their polls stay quiet. The stride visits each in a scattered order.
  let turn = 0;
  const next = (half) => crowd[2 * ((turn++ * 7919) % (accounts / 2)) + half];
  const poll = ({ path, cookie, cursor } = next(0)) => httpRequest('GET', `${path}?since=${cursor}`, { cookie });
  const upload = ({ path, cookie } = next(1)) => httpRequest('POST', path, { cookie }, JSON.stringify(newPlays(30)));
  return { ...server, env, accounts, megabytes, poll, upload };
}

/** The longest that another account's poll, and its upload, took while `work` ran. */
async function worstWaits({ url, poll, upload }, work) {
  let running = true;
  async function longest(next) {
    const { send, close } = await connection(url);
    let worst = 0;
    for (; running; await sleep(10)) worst = Math.max(worst, await send(next()));
    close();
    return Math.round(worst);
  }
  const waits = Promise.all([longest(poll), longest(upload)]);
  const start = performance.now();
  await work().finally(() => (running = false));
  const took = Math.round(performance.now() - start);
  const [polls, uploads] = await waits;
  return { 'took ms': took, 'slowest poll ms': polls, 'slowest upload ms': uploads };
}

async function heavyWork(server) {
  const user = { name: 'hoarder', password: 'a benchmark password' };
  await earmark(['user', 'add', user.name, '--password-stdin'], { env: server.env, input: user.password });
  const [app, web] = [client(server.url, user, { cookies: true }), visitor(server.url)];
  const start = Math.floor(Date.now() / 1000) - 50 * 200_000;
  const episodes = newPlays(20_000);
  for (let n = 0; n < 200_000;) {
    const sitting = () => ({
      ...episodes[Math.floor(n / 10)],
      position: 360 * (1 + (n % 10)),
      timestamp: start + 50 * n++,
    });
    await app.upload(...Array.from({ length: 1000 }, sitting));
  }
  await web.signIn(user);

  // Requests are made beforehand and replies are only counted, so that this process adds no delay of its own.
  async function sending(method, path, cookie, body = '') {
    const request = Buffer.from(httpRequest(method, path, { cookie }, body));
    const { send, close } = await connection(server.url);
    return () => send(request).finally(close);
  }
  const actions = '/api/2/episodes/hoarder.json';
  const browser = [...web.cookies].map((pair) => pair.join('=')).join('; ');
  const uploading = (count) => sending('POST', actions, app.cookie, JSON.stringify(newPlays(count)));
  return {
    Nothing: async () => () => sleep(5000),
    'First sync of 200,000 actions': () => sending('GET', actions, app.cookie),
    'Statistics page': () => sending('GET', '/history?charts=1', browser),
    'Export as JSON': () => sending('GET', '/account/data/export/json', browser),
    'Export as CSV': () => sending('GET', '/account/data/export/csv', browser),
    'One upload of 1,000 actions': () => uploading(1000),
    'One upload of 50,000 actions': () => uploading(50_000),
    'Deleting the account': async () => {
      await web.get('/account');
      return async () => {
        const { status } = await web.submit('/account/delete', { current: user.password });
        if (status !== 303) throw new Error(`Deleting the account answered ${status}`);
      };
    },
  };
}

try {
  console.log(hardware());
  const sizes = [await instance(SMALL), await instance(SMALL * 10)];
  const rates = await medianRates(
    ['poll', 'upload'].flatMap((kind) => sizes.map((size) => ({ url: size.url, next: () => size[kind]() }))),
    { rounds: 9 },
  );
  console.table(
    sizes.map(({ accounts, megabytes, child }, index) => ({
      accounts,
      'database MB': megabytes,
      'polls/s': Math.round(rates[index]),
      'uploads/s': Math.round(rates[index + 2]),
      'peak memory MB': peakMemory(child.pid),
    })),
  );

  const [small, large] = sizes;
  await small.stop();
  const waits = {};
  for (const [name, prepare] of Object.entries(await heavyWork(large))) {
    waits[name] = { ...(await worstWaits(large, await prepare())), 'peak memory MB': peakMemory(large.child.pid) };
  }
  console.table(waits);
} finally {
  for (const cleanUp of cleanUps) await cleanUp();
}
