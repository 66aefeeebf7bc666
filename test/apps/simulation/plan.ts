import * as fc from 'fast-check';
import { HOUR, MINUTE } from '../emulated/clock.ts';
import { SHOWS, type Show } from './world.ts';

/** A plan has about half of them, since all at once would hide most faults behind an exclusion. */
const TROUBLES = [
  'removals',
  'spellings',
  'moves',
  'media URLs',
  'new episodes',
  'clocks',
  'finishes',
  'failures',
  'full syncs',
] as const;
type Trouble = (typeof TROUBLES)[number];

const SKEWS = [0, 2 * MINUTE, -2 * MINUTE, 7 * MINUTE, -7 * MINUTE, -50 * MINUTE, 3 * HOUR, -3 * HOUR];

function step<const Name extends string, Fields>(weight: number, name: Name, fields: fc.Arbitrary<Fields>) {
  return { weight, arbitrary: fields.map((values) => ({ do: name, ...values })) };
}

function planWith(troubles: Trouble[]) {
  const has = (trouble: Trouble, weight = 1) => (troubles.includes(trouble) ? weight : 0);
  const install = fc.record({
    kind: fc.constantFrom('AntennaPod', 'Kasts', 'Cardo', 'AntennaPod', 'AntennaPod', 'Kasts', 'MusicAssistant'),
    mode: fc.constantFrom('gpodder', 'nextcloud'),
    utcOffset: fc.constantFrom(0, 2 * HOUR, -5 * HOUR, -8 * HOUR, 12 * HOUR),
    /** How far its clock is ahead. */
    skew: has('clocks') ? fc.constantFrom(...SKEWS) : fc.constant(0),
    prefersAccountPassword: fc.boolean(),
    /** Only a Kasts differs. */
    isRecent: fc.constantFrom(false, false, false, true),
  });

  const app = fc.nat(3);
  const show = fc.constantFrom('news', ...SHOWS);
  const spelling = fc.nat(has('spellings', 4));
  /** Counted back from the newest that the app has. */
  const episode = fc.constantFrom(0, 0, 1);
  const fate = has('failures')
    ? fc.constantFrom('delivered', 'delivered', 'delivered', 'request lost', 'reply lost')
    : fc.constant('delivered');

  const subscribe = step(4, 'subscribe', fc.record({ app, show, spelling }));
  const sync = step(10, 'sync', fc.record({ app }));
  const anyStep = fc.oneof(
    subscribe,
    sync,
    step(has('removals', 4), 'unsubscribe', fc.record({ app, show, copy: fc.nat(1) })),
    step(has('spellings', 2), 'replace', fc.record({ app, show, spelling })),
    step(10, 'listen', fc.record({ app, show, episode })),
    step(has('finishes', 4), 'finish', fc.record({ app, show, episode })),
    step(has('finishes', 4), 'mark unplayed', fc.record({ app })),
    step(1, 'download', fc.record({ app, show, episode })),
    step(1, 'delete download', fc.record({ app, show, episode })),
    step(has('new episodes', 3), 'sync now', fc.record({ app })),
    step(2, 'quick sync', fc.record({ app })),
    step(has('full syncs'), 'full sync', fc.record({ app })),
    step(has('full syncs'), 'link devices', fc.record({ app })),
    // Lets some of a sync's requests through and stops it there, so that other apps get in between.
    step(12, 'send', fc.record({ app, requests: fc.integer({ min: 1, max: 4 }), fate, latency: fc.nat(2) })),
    step(has('failures'), 'toggle network', fc.record({ app })),
    step(1, 'restart', fc.record({ app })),
    step(2, 'refresh', fc.record({ app })),
    step(has('new episodes', 3), 'publish', fc.record({ show })),
    step(has('media URLs'), 'change media URLs', fc.record({ show })),
    step(has('moves'), 'move', fc.record({ show })),
    step(4, 'wait', fc.record({ seconds: fc.constantFrom(1, 15, 11 * MINUTE, 6 * HOUR) })),
  );
  // Most runs begin with shows that every app has, so that their steps are not spent on getting there.
  const opening = fc.tuple(fc.array(subscribe.arbitrary, { maxLength: 4 }), fc.nat(2)).map(([adds, rounds]) => {
    const syncs = Array.from({ length: rounds * 4 }, (_, index) => ({ do: 'sync' as const, app: index % 4 }));
    return [...adds, ...syncs];
  });

  return fc.record({
    installs: fc.array(install, { minLength: 2, maxLength: 4 }),
    steps: fc.tuple(opening, fc.array(anyStep, { minLength: 10, maxLength: 60, size: 'max' })).map((all) => all.flat()),
    /** Signs in when all is over. */
    newcomer: install,
  });
}

/** Which apps share an account, and what happens to them in which order. */
export const anyPlan = fc
  .tuple(...TROUBLES.map(() => fc.boolean()))
  .chain((chosen) => planWith(TROUBLES.filter((_, index) => chosen[index])));

type Drawn = typeof anyPlan extends fc.Arbitrary<infer Value> ? Value : never;
export type Install = Drawn['installs'][number];
export type Step = Drawn['steps'][number] | { do: 'redirect to HTTPS'; show: Show };
export type Plan = Omit<Drawn, 'steps'> & { steps: Step[] };

/** In a third of the plans a host turns to HTTPS. That is drawn last, so that a seed's other steps do not depend on it. */
export async function planOf(seed: number, { mayRedirect = true } = {}): Promise<Plan> {
  const all = fc.tuple(anyPlan, fc.nat(2), fc.nat(30), fc.constantFrom(...SHOWS));
  const [plan, lot, at, show] = (await fc.sample(fc.noBias(all), { seed, numRuns: 1 }))[0]!;
  const steps: Step[] = plan.steps;
  return mayRedirect && lot === 0
    ? { ...plan, steps: steps.toSpliced(at, 0, { do: 'redirect to HTTPS', show }) }
    : plan;
}
