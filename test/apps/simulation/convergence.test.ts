import { chosenSeeds, startSimulator } from './seeds.ts';

let simulator: Awaited<ReturnType<typeof startSimulator>>;
beforeAll(async () => void (simulator = await startSimulator()));
afterAll(() => simulator.close());

/** Rare turns: a finish undone behind an unsent position, swaps of spellings that cross other changes, a stale media URL. */
const RARE = [30286, 32383, 33036, 33070, 33181, 33709, 34448, 34717, 34970, 41504, 42101, 44456, 50117, 53199];
/** The same, where a host may turn to HTTPS. */
const REDIRECTED = [
  50110, 50920, 51399, 72128, 73166, 73298, 74870, 81806, 91340, 92533, 92936, 93537, 93643, 94527, 101190, 104824,
  110372, 112246, 113683, 113700, 120526, 130633, 141010, 150623, 152059, 152380, 153586, 154239, 162760, 164653,
  167560, 168361, 184624, 188261,
];

async function expectConvergence(seed, options = {}) {
  const { verdict } = await simulator.run(seed, options);
  if (verdict.faults[0]) throw new Error(await simulator.explain(seed, verdict.faults[0].kind, options));
  expect(verdict.checks).toBeGreaterThan(0);
}

test.each([...chosenSeeds(30), ...REDIRECTED])(
  'seed %i: all apps end with the same shows and the newest positions',
  (seed) => expectConvergence(seed),
);

test.each(RARE)('and so after the rare turn of seed %i', (seed) => expectConvergence(seed, { mayRedirect: false }));
