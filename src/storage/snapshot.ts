import Sqlite, { type Database } from 'better-sqlite3';
import { randomUUID } from 'node:crypto';
import { existsSync, linkSync, renameSync, rmSync, statfsSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { codeOf, conflict, Refusal } from '../errors.ts';
import { flush } from './files.ts';
import { checkIntegrity, inspect, requireEarmark } from './inspect.ts';

export interface SnapshotOptions {
  /** Whether it may take the place of an existing file. */
  replace?: boolean;
  signal?: AbortSignal;
  /** Runs on the verified copy, just before it gets its name. */
  finish?: (draft: string) => void | Promise<void>;
}

const SIDE_FILES = ['-wal', '-shm', '-journal'];

export const draftIn = (folder: string): string => join(folder, `.earmark-${randomUUID()}.tmp`);

export const isDraft = (name: string): boolean => /^\.earmark-.*\.tmp/.test(name);

export function freeBytes(folder: string): number {
  const { bavail, bsize } = statfsSync(folder);
  return bavail * bsize;
}

export const megabytes = (bytes: number): string => `${(bytes / 1e6).toFixed(1)} MB`;

export const alreadyThere = (path: string): Refusal =>
  conflict(`${path} exists. Name a new file, or add --force to replace it.`);

/** Asked first, since filling the disk would make a running server refuse uploads. */
function requireRoom(source: Database, folder: string): void {
  const size = source.prepare('select page_count * page_size from pragma_page_count, pragma_page_size').pluck().get();
  const [needed, free] = [size as number, freeBytes(folder)];
  if (needed <= free) return;
  const amounts = `the copy needs ${megabytes(needed)}, and ${megabytes(free)} is free`;
  throw new Refusal(507, 'disk_full', `The disk of ${folder} is too full: ${amounts}.`);
}

function verify(draft: string, sourcePath: string): void {
  const copy = new Sqlite(draft);
  try {
    checkIntegrity(copy, sourcePath);
    // Without a write-ahead log it is one file, which opens on read-only media too.
    copy.pragma('journal_mode = DELETE');
  } finally {
    copy.close();
  }
}

/** A link fails where a rename would replace, but some file systems, such as FAT, have no links. */
function nameNewFile(draft: string, target: string): void {
  try {
    linkSync(draft, target);
  } catch (error) {
    if (codeOf(error) === 'EEXIST' || existsSync(target)) throw alreadyThere(target);
    renameSync(draft, target);
  }
}

/** Copies an Earmark database as it is at one moment, whatever is written meanwhile. `target` appears whole or not at all. */
export async function snapshot(source: string, target: string, options: SnapshotOptions = {}): Promise<void> {
  const { replace = false, signal, finish } = options;
  const folder = dirname(target);
  const draft = draftIn(folder);
  writeFileSync(draft, '', { flag: 'wx', mode: 0o600 });
  try {
    // The copy would start again after each write, were it not inside one read transaction.
    await inspect(source, async (connection) => {
      requireEarmark(connection);
      requireRoom(connection, folder);
      await connection.backup(draft, { progress: () => (signal?.throwIfAborted(), 500) });
    });
    verify(draft, source);
    await finish?.(draft);
    flush(draft);
    if (!replace) nameNewFile(draft, target);
    // SQLite would apply the log of a former file to the new one.
    for (const suffix of SIDE_FILES) rmSync(target + suffix, { force: true });
    if (replace) renameSync(draft, target);
    flush(folder);
  } finally {
    for (const suffix of ['', ...SIDE_FILES]) rmSync(draft + suffix, { force: true });
  }
}
