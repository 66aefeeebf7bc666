import { createWriteStream } from 'node:fs';
import { mkdtemp, readdir, rm, stat } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { pipeline } from 'node:stream/promises';
import type { Bytes } from '../formats/json-stream.ts';
import { makePrivateFolder } from '../storage/files.ts';

const COPY = /^import-copy-\w{6}$/;
const STALE_MS = 3_600_000;
const remove = (folder: string): Promise<void> => rm(folder, { recursive: true, force: true });

/** A copy may hold passwords or their hashes, so one that a crash left behind must not stay. */
export async function removeStaleCopies(dataDir: string): Promise<void> {
  for (const name of (await readdir(dataDir).catch(() => [])).filter((entry) => COPY.test(entry))) {
    const folder = join(dataDir, name);
    const changed = await stat(folder).catch(() => undefined);
    if (changed && Date.now() - changed.mtimeMs > STALE_MS) await remove(folder);
  }
}

/** SQLite and zips need a file with a name. It lies in a private folder for as long as `work` takes. */
export async function withCopy<T>(
  dataDir: string,
  bytes: Bytes,
  signal: AbortSignal | undefined,
  work: (path: string) => Promise<T>,
): Promise<T> {
  makePrivateFolder(dataDir);
  await removeStaleCopies(dataDir);
  const folder = await mkdtemp(resolve(dataDir, 'import-copy-'));
  try {
    const path = join(folder, 'file');
    await pipeline(Symbol.asyncIterator in bytes ? bytes : [bytes], createWriteStream(path, { mode: 0o600 }), {
      signal,
    });
    return await work(path);
  } finally {
    await remove(folder);
  }
}
