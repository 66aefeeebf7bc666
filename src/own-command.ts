import { isSea } from 'node:sea';
import { fileURLToPath } from 'node:url';

/** The program and arguments that run one of Earmark's own commands, however Earmark was installed. */
export function ownCommand(name: string): [program: string, args: string[]] {
  if (isSea()) return [process.execPath, [name]];
  // This file and the bundle are each one folder below the root.
  return [process.execPath, [fileURLToPath(new URL('../bin/earmark.js', import.meta.url)), name]];
}
