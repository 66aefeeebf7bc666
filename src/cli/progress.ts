import { invalid } from '../errors.ts';
import { formatCount } from '../formats/text.ts';
import type { ImportOptions, Progress } from '../transfer/run.ts';

const SIGNALS = ['SIGINT', 'SIGTERM'];

/** Lets Ctrl-C end the work at a safe point, with the given message. */
export async function untilInterrupted<T>(message: string, work: (signal: AbortSignal) => Promise<T>): Promise<T> {
  const controller = new AbortController();
  const stop = (): void => controller.abort(invalid(message));
  for (const name of SIGNALS) process.on(name, stop);
  try {
    return await work(controller.signal);
  } catch (error) {
    controller.signal.throwIfAborted();
    throw error;
  } finally {
    for (const name of SIGNALS) process.off(name, stop);
  }
}

/** Shows an import's progress on standard error: in place at a terminal, and otherwise a line now and then. */
export async function withProgress<T>(work: (options: ImportOptions) => Promise<T>): Promise<T> {
  const { isTTY } = process.stderr;
  const wipe = isTTY ? '\r\x1b[K' : '';
  let shown = { step: '', at: 0 };

  function onProgress({ stage, done, user }: Progress): void {
    // A file that proves wrong is to leave one line in a log.
    if (stage === 'reading' && !isTTY) return;
    const step = `${user ? `${user}: ` : ''}${stage}`;
    if (step === shown.step && performance.now() - shown.at < (isTTY ? 100 : 2_000)) return;
    shown = { step, at: performance.now() };
    process.stderr.write(`${wipe}${step}: ${formatCount(done)}${isTTY ? '' : '\n'}`);
  }

  try {
    const stopped = 'Stopped. What was imported is kept: run the same command again to finish.';
    return await untilInterrupted(stopped, (signal) => work({ onProgress, signal }));
  } finally {
    process.stderr.write(wipe);
  }
}
