// Measures the time from starting `serve` to its first answer, and its resident memory when idle. Linux only.
// Usage: npm run bench:startup -- [--runs 9] [--idle 10] [COMMAND…]
import { readFileSync } from 'node:fs';
import { cpus, loadavg } from 'node:os';
import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { client } from '../support/client.ts';
import { earmark, launcher, spawnServer } from '../support/command.ts';
import { newDatabase } from '../support/database.ts';

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { runs: { type: 'string', default: '9' }, idle: { type: 'string', default: '10' } },
});
const commands = positionals.length
  ? { [positionals.join(' ')]: [resolve(positionals[0]), ...positionals.slice(1)] }
  : {
      executable: [resolve(`dist/bin/earmark-linux-${process.arch}`)],
      'npm start (the server alone)': [process.execPath, launcher],
    };

function megabytes(pid, field) {
  return Number(new RegExp(`${field}:\\s+(\\d+)`).exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) / 1024;
}

function summary(numbers) {
  const sorted = numbers.map(Math.round).sort((a, b) => a - b);
  return `${sorted[sorted.length >> 1]} (${sorted[0]} to ${sorted.at(-1)})`;
}

async function measure(options) {
  const start = performance.now();
  const server = await spawnServer(options);
  try {
    await client(server.url).ok('GET', '/healthz');
    const ms = performance.now() - start;
    await sleep(Number(values.idle) * 1000);
    return { ms, resident: megabytes(server.child.pid, 'VmRSS'), own: megabytes(server.child.pid, 'RssAnon') };
  } finally {
    await server.stop();
  }
}

console.log(`${cpus().length} × ${cpus()[0].model}, load ${loadavg()[0]}. Median (range) of ${values.runs} runs.`);
for (const [name, command] of Object.entries(commands)) {
  const database = await newDatabase({ postgres: false });
  const options = { command, env: database.env };
  await earmark(['user', 'add', 'ann', '--password-stdin'], { ...options, input: 'long enough' });
  const runs = [];
  while (runs.length < Number(values.runs)) runs.push(await measure(options));
  await database.remove();
  const column = (key) => summary(runs.map((run) => run[key]));
  console.log(
    `${name}: first answer ${column('ms')} ms; idle ${column('resident')} MB, of it anonymous ${column('own')} MB`,
  );
}
