// The real server with its default settings, beside a bare Express route in the same run.
import { fileURLToPath } from 'node:url';
import { basic, client } from '../support/client.ts';
import { earmark, spawnServer } from '../support/command.ts';
import { newDatabase } from '../support/database.ts';
import { connection, hardware, httpRequest, median, medianRates, newPlays, peakMemory } from './load.ts';

const database = await newDatabase();
const { env } = database;
const server = await spawnServer({ env });
const bare = await spawnServer({ env, command: [process.execPath, fileURLToPath(import.meta.resolve('./bare.ts'))] });

async function account(name, history, episodes = history) {
  const user = { name, password: 'a benchmark password' };
  await earmark(['user', 'add', name, '--password-stdin'], { env, input: user.password });
  const app = client(server.url, user, { cookies: true });
  await app.changes();
  const plays = newPlays(episodes);
  for (let n = 0; n < history;) {
    await app.upload(
      ...Array.from({ length: 1000 }, () => ({ ...plays[n % episodes], timestamp: 1_740_000_000 + n++ })),
    );
  }
  const { timestamp } = await app.actions(2 ** 31 - 1);
  const path = `/api/2/episodes/${name}.json`;
  return {
    path,
    quiet: `${path}?since=${timestamp}`,
    cookie: { cookie: app.cookie },
    basic: { authorization: basic(user) },
  };
}

async function latency(request, times) {
  const { send, close } = await connection(server.url);
  const samples = [];
  while (samples.length < times) samples.push(await send(request));
  close();
  return `${median(samples).toFixed(1)} ms`;
}

try {
  const [reader, writer] = [await account('reader', 1000), await account('writer', 0)];
  const always = (request) => () => request;
  const kinds = [
    { name: 'Bare Express route', url: bare.url, next: always(httpRequest('GET', '/')) },
    { name: 'Quiet poll, by cookie', next: always(httpRequest('GET', reader.quiet, reader.cookie)) },
    { name: 'Quiet poll, by Basic', next: always(httpRequest('GET', reader.quiet, reader.basic)) },
    {
      name: 'Upload of 30 new actions',
      next: () => httpRequest('POST', writer.path, writer.cookie, JSON.stringify(newPlays(30))),
    },
  ].map((kind) => ({ url: server.url, ...kind }));

  console.log(hardware());
  const rates = await medianRates(kinds);
  const row = (rate) => ({ 'requests/s': Math.round(rate), 'of bare': `${((100 * rate) / rates[0]).toFixed(1)}%` });
  console.table(Object.fromEntries(kinds.map(({ name }, index) => [name, row(rates[index])])));

  const firstSync = (who, headers = {}) => httpRequest('GET', `${who.path}?since=0`, { ...who.cookie, ...headers });
  const figures = {
    'First sync of 1,000 actions': await latency(firstSync(reader), 200),
    'The same with gzip': await latency(firstSync(reader, { 'accept-encoding': 'gzip' }), 200),
    'Peak memory under this load': `${peakMemory(server.child.pid)} MB`,
  };
  for (const episodes of [2000, 200_000]) {
    const hoarder = await account(`hoarder${episodes}`, 200_000, episodes);
    figures[`First sync of 200,000 plays of ${episodes} episodes`] = await latency(firstSync(hoarder), 3);
    figures[`Peak memory after those ${episodes}`] = `${peakMemory(server.child.pid)} MB`;
  }
  console.table(figures);
} finally {
  await Promise.all([server.stop(), bare.stop()]);
  await database.remove();
}
