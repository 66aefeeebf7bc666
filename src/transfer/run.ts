import { setTimeout as sleep } from 'node:timers/promises';
import type { Context } from '../context.ts';
import { breathe } from '../storage/batches.ts';
import { type AccountWrite, writeAccount } from '../sync/delivery/clock.ts';
import type { Counted, ImportSummary } from './summary.ts';

export interface Progress {
  stage: 'reading' | Counted;
  /** How many items this stage has been through. */
  done: number;
  /** In an import of several accounts, whose turn it is. */
  user?: string;
}

export interface ImportOptions {
  onProgress?: (progress: Progress) => void;
  /** Stops the import between two transactions. It then fails with the signal's reason, and keeps what it stored. */
  signal?: AbortSignal;
}

/** A file that has been read to its end, with none of it stored yet. */
export interface CheckedFile {
  /** Sentences on what it holds. */
  preview: string[];
  store(): Promise<void>;
}

/** Few enough items to store in about 20 ms. */
export const BATCH_SIZE = 200;
const WORK_MS = 30;
/** Longer than another process waits between its tries at SQLite's lock. */
const REST_MS = 12;

const noCounts = (): Record<Counted, number> => ({
  devices: 0,
  feeds: 0,
  actions: 0,
  settings: 0,
  favourites: 0,
  'queued episodes': 0,
  lists: 0,
});

/** One import into one account. */
export class ImportRun {
  readonly summary: ImportSummary = { added: noCounts(), known: noCounts(), skipped: {}, gaps: [], notes: [] };
  readonly ctx: Context;
  readonly userId: number;
  readonly options: ImportOptions;
  /** Of its writes so far, which tell what it has stored from what the account had. */
  readonly stamps = new Set<number>();
  #restedAt = performance.now();

  constructor(ctx: Context, userId: number, options: ImportOptions) {
    this.ctx = ctx;
    this.userId = userId;
    this.options = options;
  }

  /** One short transaction, after which others get their turn. */
  async write<T>(work: (write: AccountWrite) => Promise<T>): Promise<T> {
    this.options.signal?.throwIfAborted();
    const [result, stamp] = await writeAccount(
      this.ctx,
      this.userId,
      async (write) => [await work(write), write.stamp] as const,
    );
    this.stamps.add(stamp);
    await breathe();
    if (performance.now() - this.#restedAt > WORK_MS) {
      await sleep(REST_MS);
      this.#restedAt = performance.now();
    }
    return result;
  }

  count(stage: Counted, seen: number, added: number): void {
    this.summary.added[stage] += added;
    this.summary.known[stage] += seen - added;
    this.options.onProgress?.({ stage, done: this.summary.added[stage] + this.summary.known[stage] });
  }

  skip(reason: string, count = 1): void {
    if (count > 0) this.summary.skipped[reason] = (this.summary.skipped[reason] ?? 0) + count;
  }

  note(text: string): void {
    if (!this.summary.notes.includes(text)) this.summary.notes.push(text);
  }
}
