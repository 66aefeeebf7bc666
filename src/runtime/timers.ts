import type { Logger } from 'pino';

/** Ends background work, and resolves once its last run is over. */
export type Stop = () => Promise<void>;

/** Runs `task` again and again, `seconds` after its last run ended. A failed run is logged. */
export function every(seconds: number, name: string, log: Logger, task: () => Promise<unknown>): Stop {
  let running: Promise<unknown> | undefined;
  let stopped = false;
  const timer = setTimeout(() => {
    running = task()
      .catch((err: unknown) => log.error({ err, task: name }, 'A background task failed'))
      .finally(() => stopped || timer.refresh());
  }, seconds * 1000).unref();
  return async () => {
    stopped = true;
    clearTimeout(timer);
    await running;
  };
}

/** Waits for something, but no longer than this. */
export function atMost(ms: number, awaited: Promise<void>): Promise<void> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(resolve, ms);
    void awaited.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
