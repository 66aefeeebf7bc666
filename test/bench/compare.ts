// This checkout in turn with a built checkout of a release, whose path is the argument. A second one picks rows by a word.
import { readdirSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { client } from '../support/client.ts';
import { earmark, launcher, spawnServer } from '../support/command.ts';
import { newDatabase } from '../support/database.ts';
import { CONNECTIONS, connections, hardware, httpRequest, median, newPlays, playsAgain } from './load.ts';

// Many short rounds, so that both sides meet the same changes in the machine's speed.
const [WARM_UP, ROUNDS] = [10, 41];
if (!process.argv[2]) throw new Error('Name a built checkout of the release to compare with.');

async function start(program) {
  const { env, remove } = await newDatabase();
  const command = [process.execPath, program];
  const server = await spawnServer({ env, command });
  async function account(name) {
    const user = { name, password: 'a benchmark password' };
    await earmark(['user', 'add', name, '--password-stdin'], { env, command, input: user.password });
    const app = client(server.url, user, { cookies: true, agent: 'AntennaPod/3.8.0' });
    const known = newPlays(1000);
    await app.change([...new Set(known.map((play) => play.podcast))]);
    await app.upload(...known);
    const since = { changes: (await app.changes()).timestamp, actions: (await app.actions()).timestamp };
    await app.actions(since.actions);
    const request = (path, body) =>
      httpRequest(body ? 'POST' : 'GET', path.replace('U', name), { cookie: app.cookie }, body && JSON.stringify(body));
    return { known, since, request };
  }
  const crowd = [];
  while (crowd.length < CONNECTIONS) crowd.push(await account(`member${crowd.length}`));
  return { server, remove, crowd, reader: await account('reader'), writer: await account('writer') };
}

const ACTIONS = '/api/2/episodes/U.json';

/** How many requests make a round, and a connection's next one. */
const kinds = {
  'Quiet poll of actions': [1200, ({ reader }) => reader.request(`${ACTIONS}?since=${reader.since.actions}`)],
  'Quiet poll of subscriptions': [
    1200,
    ({ reader }) => reader.request(`/api/2/subscriptions/U/phone.json?since=${reader.since.changes}`),
  ],
  'Upload of 30 plays of known episodes': [64, ({ writer }) => writer.request(ACTIONS, playsAgain(writer.known, 30))],
  'Upload of 30 plays of new episodes': [64, ({ writer }) => writer.request(ACTIONS, newPlays(30))],
  'Uploads of new episodes, spread over 8 accounts': [
    64,
    ({ crowd }, index) => crowd[index].request(ACTIONS, newPlays(30)),
  ],
  'First sync of 1,000 actions': [24, ({ reader }) => reader.request(`${ACTIONS}?since=0`)],
};

/** Nanoseconds on a processor, of all its threads. */
const processorTime = (pid) =>
  readdirSync(`/proc/${pid}/task`)
    .map((thread) => parseInt(readFileSync(`/proc/${pid}/task/${thread}/schedstat`, 'utf8')))
    .reduce((sum, time) => sum + time);

async function round(side, [count, next]) {
  const { url, child } = side.server;
  const open = await connections(url);
  const [time, processor] = [performance.now(), processorTime(child.pid)];
  await Promise.all(
    open.map(async ({ send, close }, index) => {
      for (let sent = 0; sent < count / CONNECTIONS; sent++) await send(next(side, index));
      close();
    }),
  );
  return { time: performance.now() - time, processor: processorTime(child.pid) - processor };
}

const sides = [await start(resolve(process.argv[2], 'bin/earmark.js')), await start(launcher)];
try {
  const table = {};
  for (const [name, kind] of Object.entries(kinds).filter(([name]) => name.includes(process.argv[3] ?? ''))) {
    const rounds = [];
    while (rounds.length < WARM_UP + ROUNDS) rounds.push([await round(sides[0], kind), await round(sides[1], kind)]);
    const ratio = (cost) => median(rounds.slice(WARM_UP).map(([old, current]) => current[cost] / old[cost])).toFixed(2);
    table[name] = { 'time, against the release': ratio('time'), 'processor time': ratio('processor') };
  }
  console.log(hardware());
  console.table(table);
} finally {
  for (const { server, remove } of sides) await server.stop().then(remove);
}
