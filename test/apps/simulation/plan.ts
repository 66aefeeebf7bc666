import * as fc from 'fast-check';
import { HOUR, MINUTE } from '../emulated/clock.ts';
import { FEEDS } from '../emulated/podcasts.ts';

const install = fc.record({
  kind: fc.constantFrom('AntennaPod', 'Kasts', 'Cardo', 'AntennaPod', 'Kasts', 'MusicAssistant'),
  mode: fc.constantFrom('gpodder', 'nextcloud'),
  utcOffset: fc.constantFrom(0, 2 * HOUR, -5 * HOUR),
  prefersAccountPassword: fc.boolean(),
});

const app = fc.nat(3);
const feed = fc.constantFrom(...FEEDS);
const episode = fc.integer({ min: 1, max: 2 });
const fate = fc.constantFrom('delivered', 'delivered', 'delivered', 'request lost', 'reply lost');

function step<const Name extends string, Fields>(weight: number, name: Name, fields: fc.Arbitrary<Fields>) {
  return { weight, arbitrary: fields.map((values) => ({ do: name, ...values })) };
}

const anyStep = fc.oneof(
  step(5, 'listen', fc.record({ app, feed, episode })),
  step(4, 'toggle subscription', fc.record({ app, feed })),
  step(1, 'delete download', fc.record({ app, feed, episode })),
  step(3, 'sync', fc.record({ app })),
  step(1, 'quick sync', fc.record({ app })),
  // Lets some of a sync's requests through and stops it there, so that other apps get in between.
  step(8, 'send', fc.record({ app, requests: fc.integer({ min: 1, max: 4 }), fate, latency: fc.nat(2) })),
  step(1, 'toggle network', fc.record({ app })),
  step(1, 'restart', fc.record({ app })),
  step(2, 'wait', fc.record({ app, seconds: fc.constantFrom(1, 15, 11 * MINUTE, 6 * HOUR) })),
);

/** Which apps share an account, and what happens to them in which order. */
export const anyPlan = fc.record({
  installs: fc.array(install, { minLength: 2, maxLength: 4 }),
  steps: fc.array(anyStep, { maxLength: 70, size: 'max' }),
});

export type Plan = typeof anyPlan extends fc.Arbitrary<infer Value> ? Value : never;
export type Install = Plan['installs'][number];
export type Step = Plan['steps'][number];
