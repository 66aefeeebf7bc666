import type { QueryResult } from 'kysely';
import { isLockTimeout } from './faults.ts';
import type { Connect } from './postgres-connection.ts';
import type { FrequentQuery } from './prepared.ts';

/** They run one after another, so more would leave the server's other processors idle. */
const MAX_TOGETHER = 16;

/** Runs a query outside any transaction. */
export type Read = (query: FrequentQuery) => Promise<QueryResult<unknown>>;

interface Waiting {
  query: FrequentQuery;
  resolve: (result: QueryResult<unknown>) => void;
  reject: (error: unknown) => void;
}

/**
 * A round trip costs both sides more than a small query, so the frequent ones that are asked for in one turn of the event
 * loop share one. Any other may be slow, and has a connection to itself.
 */
export function sharedRoundTrips(connect: Connect): Read {
  const waiting: Waiting[] = [];

  async function runGroup(group: Waiting[]): Promise<void> {
    const connection = await connect();
    try {
      // A pooler may hand the session on after the first reply.
      if (!connection.ownsSession) for (const other of group.splice(1)) start([other]);
      const results = connection.runTogether(group.map(({ query }) => query));
      const answers = group.map(({ resolve, reject }, index) =>
        results[index]!.then(resolve, (error: unknown) => {
          reject(error);
          // Those behind it have waited as long, and would each start the wait again.
          if (isLockTimeout(error)) failAll(group, error);
        }),
      );
      await Promise.all(answers);
    } finally {
      connection.release();
    }
  }

  function failAll(group: Waiting[], error: unknown): void {
    for (const { reject } of group) reject(error);
  }

  function start(group: Waiting[]): void {
    runGroup(group).catch((error: unknown) => failAll(group, error));
  }

  function startWaiting(): void {
    while (waiting.length > 0) start(waiting.splice(0, MAX_TOGETHER));
  }

  return (query) =>
    new Promise((resolve, reject) => {
      if (!query.frequent) start([{ query, resolve, reject }]);
      else if (waiting.push({ query, resolve, reject }) === 1) setImmediate(startWaiting);
    });
}
