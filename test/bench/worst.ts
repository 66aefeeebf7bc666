// Sends the worst requests that the quotas allow, under a memory cap, and times another account's polls and uploads.
// `npm run bench:worst -- NAME…` runs only those accounts. It fails if a wait reaches a second.
import { execFileSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import { gzipSync } from 'node:zlib';
import { limits, MEGABYTE, quotaKinds } from '../../src/limits.ts';
import { client } from '../support/client.ts';
import { earmark, launcher, spawnServer } from '../support/command.ts';
import { newDatabase } from '../support/database.ts';
import { idsIn, opmlOf, visitor } from '../support/web.ts';
import { hardware, newPlays, peakMemory } from './load.ts';

const [HEAP_MB, FURTHER_MB] = [256, 400];
const [FEEDS, ENTRIES, SETTINGS] = ['feeds', 'subscriptions', 'settings'].map((name) => quotaKinds[name].standard);
const [EPISODES, LINKS, OPEN] = ['/api/2/episodes/U.json', '/api/2/sync-devices/U.json', '/api/v1/subscriptions'];
const ACCOUNT = '/api/2/settings/U/account.json';
const password = 'long enough';

const times = (count, make) => Array.from({ length: count }, (_, n) => make(n));
const atOnce = (count, send) => Promise.all(times(count, send));
const inOrder = async (count, send) => {
  const replies = [];
  for (let n = 0; n < count; n++) replies.push(await send(n));
  return replies;
};
const urls = (count, length = 60) => times(count, (n) => `https://feeds.example.org/${n}/`.padEnd(length, 'x'));
const keys = (count, value, prefix = '') => Object.fromEntries(times(count, (n) => [`${prefix}${n}`, value]));
const change = (app, body) => app.post('/api/2/subscriptions/U/d0.json', body);
const register = (app, count) => inOrder(count, (n) => app.post(`/api/2/devices/U/d${n}.json`, {}));
const zipped = (app, path, body) => app.post(path, gzipSync(JSON.stringify(body)), { 'content-encoding': 'gzip' });

/** Compressed, so that the reply is not parsed here. */
const download = (app, path) => app.get(path, { 'accept-encoding': 'gzip' });

/** Each fills an account of its own. `step` measures, and takes the statuses that are right. */
const accounts = {
  async uploads(step, app) {
    await step('50,000 actions', () => app.post(EPISODES, newPlays(limits.items)));
    await step('50 uploads of 1,000 at once', () => atOnce(50, () => app.post(EPISODES, newPlays(1_000))));
    await step('300 uploads of 100 at once', () => atOnce(300, () => app.post(EPISODES, newPlays(100))));
  },
  async history(step, app, web) {
    const uploads = quotaKinds.history.standard / limits.items + 1;
    await step('Filling the history, and 50,000 more', () =>
      inOrder(uploads, () => app.post(EPISODES, newPlays(limits.items))),
    );
    await step('2 reads of all of it at once', () => atOnce(2, (n) => download(app, `${EPISODES}?since=${n}`)));
    await step('Its home page and its history page', () => inOrder(2, (n) => web.get(['/', '/history'][n])));
    await step('Deleting the account', () => web.submit('/account/delete', { current: password }), [303]);
  },
  async reads(step, app) {
    await inOrder(4, () => app.post(EPISODES, newPlays(limits.items)));
    await step('20 reads of 200,000 actions at once', () => atOnce(20, (n) => download(app, `${EPISODES}?since=${n}`)));
  },
  async names(step, app) {
    const long = (text) => text.padEnd(limits.urlLength - 100, 'x');
    const named = (count, fields) => newPlays(count).map((play, n) => ({ ...play, ...fields(play, n) }));
    const send = (count, fields) => () => app.post(EPISODES, named(count, fields));
    await step(
      '16 MB of the longest URLs',
      send(1_000, (play) => ({ episode: long(play.episode), guid: long(play.guid) })),
    );
    await step(
      '50,000 URLs for one episode',
      send(limits.items, () => ({ podcast: urls(1)[0], guid: 'one' })),
    );
    await step(
      '50,000 actions, each with a new feed and device',
      send(limits.items, (_, n) => ({ podcast: `https://feeds.example.org/${n}`, device: `d${n}` })),
    );
  },
  async devices(step, app) {
    await register(app, limits.devices);
    await step('500 devices, then 5,000 feeds', () => change(app, { add: urls(5_000) }));
    await step('The same as a whole list', () => app.put('/subscriptions/U/d0.json', urls(5_000)), [400]);
    await step('Removing them from all 500', () => change(app, { remove: urls(5_000) }));
  },
  async links(step, app) {
    await app.post(ACCOUNT, { set: { link_new_devices: false } });
    await register(app, limits.devices);
    await change(app, { add: urls(ENTRIES / limits.devices) });
    const synchronize = times(limits.devices - 1, (n) => [`d${n}`, `d${n + 1}`]);
    await step('Linking 500 devices, up to the quota', () => app.post(LINKS, { synchronize }));
  },
  async feeds(step, app, web) {
    await register(app, ENTRIES / FEEDS - 1);
    const longest = urls(FEEDS, 499);
    const outlines = longest.map((url) => `<outline text="${'t'.repeat(limits.titleLength)}" xmlUrl="${url}"/>`);
    await step('10,000 long feeds as OPML, to 5 lists', () =>
      app.put('/subscriptions/U/d0.opml', `<opml><body>${outlines.join('')}</body></opml>`),
    );
    for (const format of ['opml', 'xml', 'json']) {
      await step(`5 reads of them as ${format} at once`, () => atOnce(5, () => app.get(`/subscriptions/U.${format}`)));
    }
    await step('Reading them as updates', () => app.get('/api/2/updates/U/d1.json'));
    await step('Reading them by guid', () => app.get(`${OPEN}?per_page=1000`));
    await step('Their page, and their export', () =>
      inOrder(2, (n) => web.get(['/subscriptions', '/account/data/export/json'][n])),
    );
    await step('50,000 more', () => change(app, { add: urls(limits.items) }));
    await step('Clearing the list', () => app.put('/subscriptions/U/d0.json', []));
  },
  async imports(step, app, web) {
    await register(app, ENTRIES / FEEDS - 1);
    const file = opmlOf(...urls(FEEDS, 499).map((url) => ['t'.repeat(limits.titleLength), url]));
    const send = () => web.upload('/subscriptions/import', file);
    await step('Importing 10,000 long feeds at once, to 5 lists', send);
    await app.put('/subscriptions/U/d0.json', []);
    await step('The same, after removing them', send);
  },
  async guids(step, app) {
    const send = (list, guids) => () =>
      app.post(OPEN, { subscriptions: list.map((feed_url, n) => ({ feed_url, guid: guids[n] })) });
    const guids = times(limits.items, () => randomUUID());
    await step('1,000 subscriptions by guid', send(urls(1_000), guids));
    await change(app, { remove: urls(1_000) });
    await step('Moving each to another URL', send(urls(1_000, 70), guids));
    await step('50,000 subscriptions by guid', send(urls(limits.items, 80), guids.toReversed()));
  },
  async settings(step, app) {
    const large = 'x'.repeat(limits.settingBytes - 2);
    await step(
      '13 bodies of 16 MB of settings, gzipped',
      () => atOnce(13, (n) => zipped(app, ACCOUNT, { set: keys(250, large, `${n}-`) })),
      [400],
    );
    const count = Math.floor((SETTINGS * MEGABYTE) / 256);
    await step('32,000 settings', () => app.post(ACCOUNT, { set: keys(count, 1) }));
    await step('Removing 50,000', () => app.post(ACCOUNT, { remove: Object.keys(keys(limits.items)) }));
    await step('8 MB of settings', () => zipped(app, ACCOUNT, { set: keys(SETTINGS * 15, large) }));
    await step('20 reads of them at once', () => atOnce(20, () => download(app, ACCOUNT)));
  },
  async favourites(step, app, web, env) {
    const [podcast] = urls(1);
    await change(app, { add: [podcast] });
    const settings = urls(26_000, 40).map((episode) => ({
      scope: 'episode',
      podcast,
      episode,
      key: 'is_favorite',
      value: true,
    }));
    writeFileSync(join(env.DATA_DIR, 'in.json'), JSON.stringify({ format: 'earmark-account', version: 1, settings }));
    const { code, stderr } = await earmark(['import', 'earmark', 'in.json', '--user', 'favourites'], { env });
    if (code !== 0) throw new Error(stderr);
    await step('Reading 26,000 favourites', () => app.get('/api/2/favorites/U.json'));
    await step("Their podcast's page", async () =>
      web.get(`/podcasts/${idsIn(await web.get('/subscriptions'), 'podcasts')[0]}`),
    );
  },
  async lists(step, app) {
    const create = (n) => app.post(`/api/2/lists/U/create.json?title=l${n}`, urls(1_000, 400 + n));
    await step('100 lists of 1,000 feeds at once', () => atOnce(100, create), [303, 400]);
  },
};

/** The milliseconds that a process's main thread has run for. A busy machine stretches waits, but hardly this. */
const workedFor = (pid) => parseInt(readFileSync(`/proc/${pid}/schedstat`, 'utf8')) / 1e6;

/** The other account, on a thread of its own so that building large requests does not count as its wait. */
async function bystand({ url, pid }) {
  const app = client(url, { name: 'other', password }, { cookies: true });
  let { timestamp } = await app.upload(...newPlays(1));
  const timed = async (send) => {
    const [start, worked] = [performance.now(), workedFor(pid)];
    await send();
    return { waited: performance.now() - start, worked: workedFor(pid) - worked };
  };
  for (; ; await sleep(10)) {
    parentPort.postMessage({
      poll: await timed(() => app.actions(timestamp)),
      upload: await timed(async () => ({ timestamp } = await app.upload(...newPlays(1)))),
    });
  }
}

async function run(name, fill, rows) {
  const { env, remove } = await newDatabase();
  for (const user of [name, 'other'])
    await earmark(['user', 'add', user, '--password-stdin'], { env, input: password });
  const server = await spawnServer({ env, command: [process.execPath, `--max-old-space-size=${HEAP_MB}`, launcher] });
  const { pid } = server.child;
  const other = new Worker(new URL(import.meta.url), { workerData: { url: server.url, pid } });
  try {
    const round = () => new Promise((resolve, reject) => other.once('message', resolve).once('error', reject));
    other.setMaxListeners(0);
    await round();
    const [app, web] = [client(server.url, { name, password }), visitor(server.url)];
    await app.actions();
    await web.signIn({ name, password });
    // Buffers live outside the heap, so the kernel caps those. V8 has by now reserved much that it never uses.
    const reserved = 1024 * /VmData:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1];
    execFileSync('prlimit', [`--pid=${pid}`, `--data=${reserved + FURTHER_MB * MEGABYTE}`]);
    let waits = [];
    other.on('message', (wait) => waits.push(wait));

    async function step(request, send, statuses = [200]) {
      await round();
      waits = [];
      writeFileSync(`/proc/${pid}/clear_refs`, '5');
      const start = performance.now();
      const replies = [await send()].flat();
      const seconds = Math.round((performance.now() - start) / 100) / 10;
      await round();
      const wrong = replies.find(({ status }) => !statuses.includes(status));
      if (wrong) throw new Error(`${request}: ${wrong.status} ${wrong.text.slice(0, 300)}`);
      const longest = (kind, time = 'waited') => Math.round(Math.max(...waits.map((wait) => wait[kind][time])));
      rows[request] = {
        seconds,
        'poll, ms': longest('poll'),
        'upload, ms': longest('upload'),
        'CPU, ms': Math.max(longest('poll', 'worked'), longest('upload', 'worked')),
        'peak MB': peakMemory(pid),
      };
    }
    await fill(step, app, web, env);
  } catch (error) {
    console.error(error, server.child.signalCode, server.output.stderr.slice(0, 1_000));
    process.exitCode = 1;
  } finally {
    await other.terminate();
    await server.stop('SIGKILL');
    await remove();
  }
}

if (isMainThread) {
  const rows = {};
  for (const [name, fill] of Object.entries(accounts))
    if (process.argv.length === 2 || process.argv.includes(name)) await run(name, fill, rows);
  console.log(`${hardware()}. A heap of ${HEAP_MB} MB, and ${FURTHER_MB} MB more than at rest in all.`);
  console.table(rows);
  if (Object.values(rows).some((row) => Math.max(row['poll, ms'], row['upload, ms']) >= 1_000)) process.exitCode = 1;
} else {
  await bystand(workerData);
}
