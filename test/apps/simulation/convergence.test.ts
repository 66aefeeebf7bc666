import * as fc from 'fast-check';
import { startServer } from '../../support/server.ts';
import { manualClock } from '../emulated/clock.ts';
import { anyPlan } from './plan.ts';
import { runSimulation } from './simulation.ts';

const numRuns = Number(process.env.SIMULATION_RUNS ?? 30);
const seed = Number(process.env.SIMULATION_SEED ?? 1);
const timeout = 120_000 + numRuns * 2_000;

const clock = manualClock();
let server: Awaited<ReturnType<typeof startServer>>;
beforeAll(async () => void (server = await startServer({ now: clock.now })));
afterAll(() => server.close());

test(
  'at rest, all apps hold the same feeds and the newest position of each episode',
  async () => {
    let accounts = 0;
    const converges = fc.asyncProperty(anyPlan, async (plan) => {
      const user = await server.addUser(`user${++accounts}`);
      const addAppPassword = (label: string) => server.addAppPassword(user, label);
      const { diverged, trace } = await runSimulation({ plan, urls: [server.url], user, addAppPassword, clock });
      if (diverged.length > 0) throw new Error([JSON.stringify(diverged), ...trace].join('\n'));
    });
    await fc.assert(converges, { numRuns, seed });
  },
  timeout,
);
