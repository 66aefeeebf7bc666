// The real server with its default settings, beside a bare Express route in the same run.
// An argument names another built checkout's bin/earmark.js, to measure that instead.
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { basic, client } from '../support/client.ts';
import { earmark, launcher, spawnServer } from '../support/command.ts';
import { newDatabase } from '../support/database.ts';
import {
  CONNECTIONS,
  connection,
  hardware,
  httpRequest,
  median,
  medianRates,
  newPlays,
  peakMemory,
  playsAgain,
} from './load.ts';

const HOARD = 200_000;

const { env, remove } = await newDatabase();
const command = [process.execPath, resolve(process.argv[2] ?? launcher)];
let server = await spawnServer({ env, command });
const bare = await spawnServer({ env, command: [process.execPath, fileURLToPath(import.meta.resolve('./bare.ts'))] });

async function account(name, episodes = 0) {
  const user = { name, password: 'a benchmark password' };
  await earmark(['user', 'add', name, '--password-stdin'], { env, command, input: user.password });
  const app = client(server.url, user, { cookies: true });
  await app.changes();
  const known = newPlays(episodes);
  for (let n = 0; n < episodes; n += 1000) await app.upload(...known.slice(n, n + 1000));
  const { timestamp } = await app.actions(2 ** 31 - 1);
  const [path, cookie] = [`/api/2/episodes/${name}.json`, { cookie: app.cookie }];
  return {
    user,
    known,
    poll: (headers = cookie) => httpRequest('GET', `${path}?since=${timestamp}`, headers),
    firstSync: (headers) => httpRequest('GET', `${path}?since=0`, { ...cookie, ...headers }),
    upload: (plays) => httpRequest('POST', path, cookie, JSON.stringify(plays)),
  };
}

async function latency(request, times) {
  const { send, close } = await connection(server.url);
  const samples = [];
  while (samples.length < times) samples.push(await send(request));
  close();
  return `${median(samples).toFixed(1)} ms`;
}

async function measureRates(reader) {
  const [replayer, writer, crowd] = [await account('replayer', 1000), await account('writer'), []];
  while (crowd.length < CONNECTIONS) crowd.push(await account(`member${crowd.length}`));
  const always = (request) => () => request;
  const kinds = [
    { name: 'Bare Express route', url: bare.url, next: always(httpRequest('GET', '/')) },
    { name: 'Quiet poll, by cookie', next: always(reader.poll()) },
    { name: 'Quiet poll, by Basic', next: always(reader.poll({ authorization: basic(reader.user) })) },
    { name: 'Upload of 30 plays of known episodes', next: () => replayer.upload(playsAgain(replayer.known, 30)) },
    { name: 'Upload of 30 plays of new episodes', next: () => writer.upload(newPlays(30)) },
    { name: `The same, spread over ${CONNECTIONS} accounts`, next: (index) => crowd[index].upload(newPlays(30)) },
    { name: 'First sync of 1,000 actions', next: always(reader.firstSync()) },
  ].map((kind) => ({ url: server.url, ...kind }));
  const rates = await medianRates(kinds, { rounds: 9, seconds: 1 });
  const row = (rate) => ({
    'requests/s': Math.round(rate),
    'of bare': `${((100 * rate) / rates[0]).toFixed(1)}%`,
    'time, in bare requests': Number((rates[0] / rate).toFixed(1)),
  });
  return Object.fromEntries(kinds.map(({ name }, index) => [name, row(rates[index])]));
}

/** In a fresh process, so that its peak is that of serving alone. */
async function measureHoard() {
  const hoarder = await account('hoarder', HOARD);
  await server.stop();
  server = await spawnServer({ env, command });
  const figures = {
    'First sync of 200,000 episodes': await latency(hoarder.firstSync(), 3),
    'Peak memory while serving them': `${peakMemory(server.child.pid)} MB`,
  };
  // A quota would have skipped the rest of an upload without failing it.
  const { actions } = await client(server.url, hoarder.user).actions();
  if (actions.length !== HOARD) throw new Error(`Only ${actions.length} episodes were served.`);
  return figures;
}

try {
  console.log(hardware());
  const reader = await account('reader', 1000);
  console.table(await measureRates(reader));
  console.table({
    'Peak memory under this load': `${peakMemory(server.child.pid)} MB`,
    'First sync of 1,000 actions, alone': await latency(reader.firstSync(), 100),
    'The same with gzip': await latency(reader.firstSync({ 'accept-encoding': 'gzip' }), 100),
    ...(await measureHoard()),
  });
} finally {
  await Promise.all([server.stop(), bare.stop()]);
  await remove();
}
