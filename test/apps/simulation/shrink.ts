import type { Install, Plan, Step } from './plan.ts';

const PLAIN_INSTALL: Partial<Install> = {
  skew: 0,
  isRecent: false,
  utcOffset: 0,
  prefersAccountPassword: false,
  mode: 'gpodder',
};
const PLAIN_STEP = { spelling: 0, latency: 0, fate: 'delivered', episode: 0 };

function* plainer<T extends object>(value: T, plain: object): Generator<T> {
  for (const [key, to] of Object.entries(plain)) {
    if (key in value && value[key as keyof T] !== to) yield { ...value, [key]: to };
  }
}

/** Plans that are simpler in one respect, the boldest first. */
function* simpler(plan: Plan): Generator<Plan> {
  const { installs } = plan;
  const steps = plan.steps.map((step) => ('app' in step ? { ...step, app: step.app % installs.length } : step));
  for (let gone = 0; gone < installs.length && installs.length > 1; gone++) {
    const renumber = (step: Step) => ('app' in step && step.app > gone ? { ...step, app: step.app - 1 } : step);
    const others = steps.filter((step) => !('app' in step) || step.app !== gone);
    yield { ...plan, installs: installs.toSpliced(gone, 1), steps: others.map(renumber) };
  }
  for (let size = steps.length >> 1 || 1; size > 0; size >>= 1) {
    for (let at = 0; at < steps.length; at += size) yield { ...plan, steps: steps.toSpliced(at, size) };
  }
  for (const [at, install] of installs.entries()) {
    for (const other of plainer(install, PLAIN_INSTALL)) yield { ...plan, installs: installs.with(at, other) };
  }
  for (const newcomer of plainer(plan.newcomer, PLAIN_INSTALL)) yield { ...plan, newcomer };
  for (const [at, step] of steps.entries()) {
    if (step.do === 'send') yield { ...plan, steps: steps.with(at, { do: 'sync', app: step.app }) };
    for (const other of plainer(step, PLAIN_STEP)) yield { ...plan, steps: steps.with(at, other) };
  }
}

/** A plan that still fails, and no longer does with any one part less. fast-check cannot drop an app with its steps. */
export async function shrink(plan: Plan, fails: (plan: Plan) => Promise<boolean>): Promise<Plan> {
  let [candidates, next, misses] = [[...simpler(plan)], 0, 0];
  while (misses < candidates.length) {
    const candidate = candidates[next % candidates.length]!;
    if (await fails(candidate)) [plan, candidates, misses] = [candidate, [...simpler(candidate)], 0];
    else [next, misses] = [(next + 1) % candidates.length, misses + 1];
  }
  return plan;
}
