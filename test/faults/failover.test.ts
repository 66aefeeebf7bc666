import * as fc from 'fast-check';
import { overHttp } from '../apps/emulated/transport.ts';
import { anyPlan } from '../apps/simulation/plan.ts';
import { report } from '../apps/simulation/seeds.ts';
import { runSimulation } from '../apps/simulation/simulation.ts';
import { spawnServer } from '../support/command.ts';
import { withServer } from '../support/server.ts';

const RUNS = 30;

test('apps converge across two instances, one of which is killed in mid-request in every run', () =>
  // This third one only makes the accounts.
  withServer({}, async ({ databaseEnv: env, addUser, addAppPassword }) => {
    const instances = [await spawnServer({ env }), await spawnServer({ env })];
    let [kills, requests] = [0, 0];
    try {
      for (const [run, plan] of (await fc.sample(anyPlan, { seed: 3, numRuns: RUNS })).entries()) {
        const [victim, survivor] = run % 2 ? instances : instances.toReversed();
        // A short plan makes few requests, and the kill has to fall among them.
        let untilKill = 5 + (run % Math.ceil((plan.steps.length + 1) / 6));
        // As a load balancer does, it tries the other instance, whether or not the first had stored the request.
        async function transport(request) {
          requests++;
          const isVictims = request.url.startsWith(`${victim.url}/`);
          if (isVictims && --untilKill === 0) setTimeout(() => victim.child.kill('SIGKILL'), run % 4);
          const toSurvivor = () => overHttp({ ...request, url: survivor.url + request.url.slice(victim.url.length) });
          // Another program may have taken the dead instance's port.
          if (isVictims && victim.child.killed) return toSurvivor();
          return overHttp(request).catch((error) => {
            if (!isVictims) throw error;
            return toSurvivor();
          });
        }
        const user = await addUser();
        const urls = instances.map(({ url }) => url);
        const outcome = await runSimulation({
          plan,
          urls,
          user,
          transport,
          addAppPassword: (label) => addAppPassword(user, label),
        });
        if (outcome.verdict.faults.length > 0) throw new Error(report(outcome));
        if (victim.child.killed) kills++;
        await victim.stop('SIGKILL');
        instances[instances.indexOf(victim)] = await spawnServer({ env });
      }
    } finally {
      await Promise.all(instances.map((instance) => instance.stop()));
    }
    expect(kills).toBe(RUNS);
    process.stdout.write(`${RUNS} runs converged over ${requests} requests, with ${kills} kills\n`);
  }));
