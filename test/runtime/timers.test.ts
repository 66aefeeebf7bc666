import { atMost } from '../../src/runtime/timers.ts';

const HOUR_MS = 3_600_000;

test('a bounded wait ends with what it waits for, or else with its time', async () => {
  await expect(atMost(HOUR_MS, Promise.resolve())).resolves.toBeUndefined();
  await expect(atMost(HOUR_MS, Promise.reject(new Error('Failed')))).rejects.toThrow('Failed');
  await expect(atMost(1, new Promise(() => undefined))).resolves.toBeUndefined();
});
