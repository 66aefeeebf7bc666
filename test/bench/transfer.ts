// Moves 200,000 actions in and out with the built commands, while another user uploads to the running server.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { client, play } from '../support/client.ts';
import { earmark, launcher, spawnServer } from '../support/command.ts';
import { newDatabase } from '../support/database.ts';

const REPORT_MEMORY = `data:text/javascript,process.on('exit', () => console.error(process.resourceUsage().maxRSS))`;
const { env, dataDir, remove } = await newDatabase();
const pathOf = (name) => join(dataDir, name);
const playOf = (n) => play(`https://feeds.example/${n % 100}.xml`, `https://media.example/${n % 2000}.mp3`, n % 900, n);

const actions = Array.from({ length: 200_000 }, (_, n) => playOf(n));
writeFileSync(pathOf('in.json'), JSON.stringify({ format: 'earmark-account', version: 1, actions }));
actions.length = 0;
for (const name of ['ann', 'bob']) await earmark(['user', 'add', name, '--password-stdin'], { env, input: 'password' });
const server = await spawnServer({ env });
const bob = client(server.url, { name: 'bob', password: 'password' }, { cookies: true });
await bob.upload(playOf(0));

async function measure(...args) {
  const start = performance.now();
  let result;
  const command = [process.execPath, '--import', REPORT_MEMORY, launcher];
  void earmark(args, { env, command }).then((ended) => (result = ended));
  const waits = [];
  while (!result) {
    const sent = performance.now();
    await bob.upload(playOf(waits.length));
    waits.push(performance.now() - sent);
    await sleep(25);
  }
  if (result.code !== 0) throw new Error(result.stderr);
  waits.sort((a, b) => a - b);
  const waitAt = (share) => Math.round(waits[Math.floor((waits.length - 1) * share)]);
  return {
    command: args.slice(0, 2).join(' '),
    seconds: Math.round((performance.now() - start) / 100) / 10,
    'peak MB': Math.round(Number(result.stderr.trim().split('\n').at(-1)) / 1024),
    "another's upload, ms: median": waitAt(0.5),
    '99%': waitAt(0.99),
    longest: waitAt(1),
  };
}

try {
  console.table([
    await measure('import', 'earmark', pathOf('in.json'), '--user', 'ann'),
    await measure('export', 'json', 'ann', pathOf('out.json')),
    await measure('export', 'csv', 'ann', pathOf('out.csv')),
  ]);
} finally {
  await server.stop();
  await remove();
}
