// Runs many seeds, and prints a shrunk trace for the first SIMULATION_TRACES (1) seeds of each kind of fault.
import { existsSync } from 'node:fs';
import { chosenSeeds, startSimulator } from './seeds.ts';

if (existsSync('/dev/shm')) process.env.TMPDIR ??= '/dev/shm';

const seeds = chosenSeeds(1000);
const simulator = await startSimulator();
const failures = new Map<string, number[]>();
const excluded = new Map<string, number>();
let [checks, requests, failed] = [0, 0, 0];
const started = performance.now();

try {
  for (const seed of seeds) {
    const { verdict, ...outcome } = await simulator.run(seed);
    checks += verdict.checks;
    requests += outcome.requests;
    for (const [name, count] of Object.entries(verdict.excluded)) excluded.set(name, (excluded.get(name) ?? 0) + count);
    const kind = verdict.faults[0]?.kind;
    if (kind === undefined) continue;
    failed++;
    console.log(`Seed ${seed}: ${kind}`);
    failures.set(kind, [...(failures.get(kind) ?? []), seed]);
  }
  const seconds = Math.round((performance.now() - started) / 1000);
  console.log(`${failed} of ${seeds.length} seeds failed (${seeds[0]} to ${seeds.at(-1)})`);
  console.log(`${checks} checks and ${requests} requests in ${seconds} s`);
  console.log(`Excluded: ${[...excluded].map(([name, count]) => `${name} ${count}`).join(', ')}`);
  for (const [kind, some] of failures) console.log(`${kind}: ${some.length}, seeds ${some.slice(0, 20).join(' ')}`);
  for (const [kind, some] of failures) {
    for (const seed of some.slice(0, Number(process.env.SIMULATION_TRACES ?? 1))) {
      console.log(`\n${await simulator.explain(seed, kind)}`);
    }
  }
} finally {
  await simulator.close();
}
process.exitCode = failed > 0 ? 1 : 0;
