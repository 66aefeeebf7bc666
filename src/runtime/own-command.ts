import { isSea } from 'node:sea';
import { fileURLToPath } from 'node:url';
import { packageFile } from './package-root.ts';

/** The program and arguments that run one of Earmark's own commands, however Earmark was installed. */
export function ownCommand(name: string): [program: string, args: string[]] {
  if (isSea()) return [process.execPath, [name]];
  return [process.execPath, [fileURLToPath(packageFile('bin/earmark.js')), name]];
}
