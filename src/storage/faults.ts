import { codeOf, Refusal } from '../errors.ts';

const DISK_FULL = 'disk_full';

/** PostgreSQL undid the transaction to let another go on, and would probably take it again. */
export const isDeadlock = (error: unknown): boolean => ['40P01', '40001'].includes(codeOf(error));

export const isLockTimeout = (error: unknown): boolean => codeOf(error) === '55P03';

/** Turns a fault of the disk or the database, which an admin can mend, into a refusal that says so. */
export function explainFault(error: unknown): unknown {
  const code = codeOf(error);
  if (['SQLITE_FULL', 'SQLITE_IOERR_SHMSIZE', 'ENOSPC', 'EDQUOT', '53100'].includes(code)) {
    return new Refusal(
      507,
      DISK_FULL,
      "The server's disk is full, so nothing was stored. Free some space and try again.",
    );
  }
  if (code === 'SQLITE_IOERR_WRITE') {
    return new Refusal(507, DISK_FULL, "The server's disk is full, over its quota or failing, so nothing was stored.");
  }
  if (code.startsWith('SQLITE_BUSY') || isLockTimeout(error) || isDeadlock(error)) {
    return new Refusal(503, 'database_locked', 'Another program has locked the database. Try again shortly.', 5);
  }
  return error;
}

/** For writes that a read or a sign-in can do without: those go on while the disk is full. */
export function unlessDiskIsFull(error: unknown): undefined {
  if (codeOf(error) !== DISK_FULL) throw error;
  return undefined;
}
