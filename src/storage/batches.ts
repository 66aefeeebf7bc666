import { setImmediate as nextTurn } from 'node:timers/promises';

/** Few enough rows to stay under SQLite's limit on parameters, and to take a few milliseconds. */
const BATCH_SIZE = 500;

/** Lets other requests run: SQLite answers at once, so awaiting it alone never does. */
export const breathe = (): Promise<void> => nextTurn();

/** Cuts long work into batches, and lets other requests run between them. */
export async function* inBatches<T>(items: readonly T[], size: number = BATCH_SIZE): AsyncGenerator<T[]> {
  for (let start = 0; start < items.length; start += size) {
    if (start > 0) await breathe();
    yield items.slice(start, start + size);
  }
}
