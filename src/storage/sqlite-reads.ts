import type { Database } from 'better-sqlite3';

/** The queries of a connection that only reads. */
export interface SharedSnapshot {
  /** To be called before each statement. */
  enter: (sql: string) => void;
  /** To be called before this process commits, so that what follows sees the commit. */
  leave: () => void;
}

/**
 * Lets queries that run back to back share one read transaction, as taking and dropping its file locks costs more than
 * a small query. It ends before the process next looks at a socket, so a request sees all that was committed before it came.
 */
export function sharedSnapshot(connection: Database): SharedSnapshot {
  const [begin, commit] = [connection.prepare('begin'), connection.prepare('commit')];
  let isOpen = false;

  function leave(): void {
    if (isOpen && connection.open && connection.inTransaction) commit.run();
    isOpen = false;
  }

  function enter(sql: string): void {
    if (!sql.startsWith('select')) return leave();
    if (isOpen || connection.inTransaction) return;
    begin.run();
    isOpen = true;
    // From within a promise's callback, this runs once no other is waiting.
    process.nextTick(leave);
  }

  return { enter, leave };
}
