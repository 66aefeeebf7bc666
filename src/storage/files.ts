import { chownSync, closeSync, fsyncSync, mkdirSync, openSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { codeOf } from '../errors.ts';
import { isPresent } from '../runtime/access.ts';

/** What root makes in the data folder, as under sudo, must stay open to the server's own user. */
export function handToFolderOwner(path: string): void {
  if (process.getuid?.() !== 0) return;
  const { uid, gid } = statSync(dirname(path));
  if (uid !== statSync(path).uid) chownSync(path, uid, gid);
}

export function makePrivateFolder(path: string): void {
  mkdirSync(path, { recursive: true, mode: 0o700 });
}

/** Returns the folder for backups, which is made if need be. */
export function makeBackupFolder(folder: string): string {
  if (!isPresent(folder)) {
    makePrivateFolder(folder);
    handToFolderOwner(folder);
  }
  return folder;
}

/** Makes an empty file in the data folder. One that exists is not opened: closing it would drop this process's locks. */
export function makePrivateFile(path: string): void {
  try {
    closeSync(openSync(path, 'wx', 0o600));
    handToFolderOwner(path);
  } catch (error) {
    if (codeOf(error) !== 'EEXIST') throw error;
  }
}

/** Flushes a file, or the names in a folder, to disk. */
export function flush(path: string): void {
  const descriptor = openSync(path, 'r');
  try {
    fsyncSync(descriptor);
  } catch (error) {
    // Some network file systems cannot flush a folder.
    if (!['EINVAL', 'ENOTSUP'].includes(codeOf(error))) throw error;
  } finally {
    closeSync(descriptor);
  }
}
