import { codeOf } from '../errors.ts';
import { explainFault } from '../storage/faults.ts';

/** One line that says what went wrong. */
export function failureLine(error: unknown): string {
  const explained = explainFault(error);
  const { message, path } = explained as NodeJS.ErrnoException;
  if (['EACCES', 'EPERM', 'EROFS', 'ENOTDIR', 'EEXIST'].includes(codeOf(explained)) && path) {
    return `Cannot use ${path} (${codeOf(explained)}). Check that this user may write there, or set DATA_DIR.`;
  }
  return String(message || codeOf(explained) || explained).replace(/\s*\n\s*/g, ' ');
}
