import { startServer } from '../../support/server.ts';
import { manualClock } from '../emulated/clock.ts';
import { planOf, type Plan } from './plan.ts';
import { shrink } from './shrink.ts';
import { runSimulation, type Outcome } from './simulation.ts';

/** SIMULATION_RUNS seeds, from SIMULATION_SEED on; or just those that it lists with commas. */
export function chosenSeeds(defaultRuns: number): number[] {
  const { SIMULATION_SEED = '1' } = process.env;
  if (SIMULATION_SEED.includes(',')) return SIMULATION_SEED.split(',').map(Number);
  const first = Number(SIMULATION_SEED);
  return Array.from({ length: Number(process.env.SIMULATION_RUNS ?? defaultRuns) }, (_, index) => first + index);
}

export function report({ trace, verdict }: Outcome): string {
  return [...trace, ...verdict.faults.map(({ kind, detail }) => `FAULT ${kind}: ${detail}`)].join('\n');
}

/** One server for any number of runs, each with an account of its own. */
export async function startSimulator() {
  const clock = manualClock();
  const server = await startServer({ now: clock.now });

  async function play(plan: Plan): Promise<Outcome> {
    // A run takes days, so thousands in a row would pass the last year that a cursor can hold.
    clock.reset();
    const user = await server.addUser();
    const addAppPassword = (label: string) => server.addAppPassword(user, label);
    return runSimulation({ plan, urls: [server.url], user, addAppPassword, clock });
  }

  return {
    close: () => server.close(),
    run: async (seed: number, options = {}) => play(await planOf(seed, options)),

    /** The trace of the smallest part of a seed's plan that still shows this kind of fault. */
    async explain(seed: number, kind: string, options = {}): Promise<string> {
      const fails = async (plan: Plan) => (await play(plan)).verdict.faults.some((fault) => fault.kind === kind);
      return `Seed ${seed}, shrunk:\n${report(await play(await shrink(await planOf(seed, options), fails)))}`;
    },
  };
}
