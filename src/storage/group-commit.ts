import type { Database } from 'better-sqlite3';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { codeOf } from '../errors.ts';
import { explainFault } from './faults.ts';

const LOCK_WAIT_MS = 5_000;
const LOCK_RETRY_MS = 10;
/** A batch takes no more work after this long, so that its first caller is not kept waiting. */
const BATCH_MS = 30;

interface Job {
  work: () => Promise<unknown>;
  large: boolean;
  resolve: (result: unknown) => void;
  reject: (error: unknown) => void;
}

export interface WriteQueue {
  run<T>(work: () => Promise<T>, large: boolean): Promise<T>;
  drained(): Promise<void>;
}

/** Runs writes one at a time, each whole or not at all. Those that wait together share one flush to disk. */
export function groupCommit(connection: Database, beforeCommit: () => void): WriteQueue {
  const begin = connection.prepare('begin immediate');
  const commit = connection.prepare('commit');
  const savepoint = connection.prepare('savepoint job');
  const release = connection.prepare('release job');
  const queue: Job[] = [];
  let draining: Promise<void> | undefined;

  // SQLite's own busy timeout would stop every other request while it waits.
  async function lock(): Promise<void> {
    for (let waited = 0; ; waited += LOCK_RETRY_MS) {
      try {
        begin.run();
        return;
      } catch (error) {
        if (!codeOf(error).startsWith('SQLITE_BUSY') || waited >= LOCK_WAIT_MS) throw error;
        await sleep(LOCK_RETRY_MS);
      }
    }
  }

  /** Runs a job that is not its batch's first, and returns how to answer its caller once the batch is on disk. */
  async function attempt(job: Job): Promise<() => void> {
    savepoint.run();
    try {
      const result = await job.work();
      release.run();
      return () => job.resolve(result);
    } catch (error) {
      // A full disk makes SQLite roll back the whole batch.
      if (!connection.inTransaction) throw error;
      connection.exec('rollback to job; release job');
      return () => job.reject(explainFault(error));
    }
  }

  async function runBatch(): Promise<void> {
    const batch: Job[] = [];
    const take = (): Job => batch[batch.push(queue.shift()!) - 1]!;
    try {
      await lock();
      const deadline = performance.now() + BATCH_MS;
      // The first needs no savepoint, which would keep a copy of each page that it changes in memory.
      const first = take();
      const result = await first.work();
      const answers = [() => first.resolve(result)];
      while (performance.now() < deadline) {
        // Requests that came meanwhile are still in their sockets, and would need a flush of their own.
        if (queue.length === 0) await nextTurn();
        if (!queue[0] || queue[0].large) break;
        answers.push(await attempt(take()));
      }
      beforeCommit();
      commit.run();
      for (const answer of answers) answer();
    } catch (error) {
      for (const job of batch.length > 0 ? batch : queue.splice(0)) job.reject(explainFault(error));
      if (connection.inTransaction) connection.exec('rollback');
    }
  }

  async function drain(): Promise<void> {
    try {
      while (queue.length > 0) {
        await nextTurn();
        await runBatch();
      }
    } finally {
      draining = undefined;
    }
  }

  return {
    run<T>(work: () => Promise<T>, large: boolean): Promise<T> {
      return new Promise<T>((resolve, reject) => {
        queue.push({ work, large, resolve: resolve as Job['resolve'], reject });
        draining ??= drain();
      });
    },
    drained: async () => draining,
  };
}
