import { loadConfig } from '../config.ts';
import { codeOf } from '../errors.ts';
import { explainDenial } from '../runtime/access.ts';
import { explainFault } from '../storage/faults.ts';
import { isDamage } from '../storage/inspect.ts';
import { RESTORE_ADVICE } from '../storage/open.ts';

const ACCESS_ADVICE = 'Check that this user may read and write there, or set DATA_DIR.';

function ownFolders(): string[] {
  const { dataDir, backupDir } = loadConfig();
  return [dataDir, backupDir];
}

/** One line that says what went wrong. */
export function failureLine(error: unknown): string {
  const explained = explainFault(error);
  const { message, path } = explained as NodeJS.ErrnoException;
  const code = codeOf(explained);
  if (isDamage(explained)) return `The database is damaged (${message}). ${RESTORE_ADVICE}`;
  if (code === 'EFBIG' || code.startsWith('SQLITE_IOERR')) {
    return `The disk is full, over its quota or failing (${code}), so nothing was stored. Check it and try again.`;
  }
  if (/^SQLITE_(CANTOPEN|READONLY)/.test(code)) return `Cannot use the database (${code}). ${ACCESS_ADVICE}`;
  if (['EACCES', 'EPERM', 'EROFS', 'ENOTDIR', 'EEXIST'].includes(code) && path) {
    return `Cannot use ${path} (${code}). ${explainDenial(explained, ownFolders()) ?? ACCESS_ADVICE}`;
  }
  return String(message || code || explained).replace(/\s*\n\s*/g, ' ');
}
