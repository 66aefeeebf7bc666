import { chosenSeeds, startSimulator } from './seeds.ts';

let simulator: Awaited<ReturnType<typeof startSimulator>>;
beforeAll(async () => void (simulator = await startSimulator()));
afterAll(() => simulator.close());

test.each(chosenSeeds(30))('seed %i: all apps end with the same shows and the newest positions', async (seed) => {
  const { verdict } = await simulator.run(seed);
  if (verdict.faults[0]) throw new Error(await simulator.explain(seed, verdict.faults[0].kind));
  expect(verdict.checks).toBeGreaterThan(0);
});
