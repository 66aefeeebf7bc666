import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import { invalid, overLimit, Refusal } from '../../errors.ts';
import { formatCount } from '../../formats/text.ts';
import { ownCommand } from '../../runtime/own-command.ts';
import { fileLimits } from './limits.ts';
import type { Finding } from './read.ts';

// A file is read by a process of its own, which can be ended in the middle of a query, and whose crash harms nobody.

/** A line of the reader's output. */
export type ReaderLine = Finding | ['refusal', { status: number; code: string; message: string }];

export type ReaderLimits = Record<'items' | 'itemBytes' | 'readerSeconds' | 'readerMemory', number>;

export interface ReaderOptions {
  signal?: AbortSignal;
  /** Takes a list however few of its lines are feeds, as the first release did. */
  anyList?: boolean;
}

/** In bytes, or 0 on a system that does not tell. */
async function memoryOf(pid: number | undefined): Promise<number> {
  const status = await readFile(`/proc/${pid}/status`, 'utf8').catch(() => '');
  return Number(/^RssAnon:\s*(\d+)/m.exec(status)?.[1] ?? 0) * 1024;
}

export async function* readApart(
  path: string,
  { signal, anyList }: ReaderOptions,
  limits: ReaderLimits = fileLimits,
): AsyncGenerator<Finding> {
  signal?.throwIfAborted();
  const [program, args] = ownCommand('read-import');
  const child = spawn(program, [...args, path, ...(anyList ? ['--any-list'] : [])], {
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const ended = Promise.all([text(child.stderr), once(child, 'close')]);
  ended.catch(() => undefined);
  let reason: Error | undefined;
  const stop = (why: Error): void => {
    reason ??= why;
    child.kill('SIGKILL');
  };
  const abort = (): void => stop(signal!.reason as Error);
  signal?.addEventListener('abort', abort);
  const tooSlow = `The file was not read within ${limits.readerSeconds} seconds. Import the app’s OPML export instead.`;
  const deadline = setTimeout(() => stop(overLimit(tooSlow)), limits.readerSeconds * 1000);
  const watch = setInterval(() => {
    void memoryOf(child.pid).then((bytes) => {
      if (bytes > limits.readerMemory) stop(overLimit('The file takes too much memory to read.', 413));
    });
  }, 100);
  try {
    let [count, size] = [0, 0];
    for await (const line of createInterface({ input: child.stdout })) {
      if (reason) break;
      if (++count > limits.items || (size += line.length) > limits.itemBytes) {
        throw overLimit(`The file holds over ${formatCount(limits.items)} entries, or over 512 MB of them.`, 413);
      }
      // Only a reader that died leaves half a line.
      if (!line.endsWith(']')) continue;
      const found = JSON.parse(line) as ReaderLine;
      if (found[0] === 'refusal') throw new Refusal(found[1].status, found[1].code, found[1].message);
      yield found;
    }
    if (reason) throw reason;
    const [complaint] = await ended;
    if (child.signalCode)
      throw (reason as Error | undefined) ?? invalid('The file could not be read: its reader was ended.');
    if (child.exitCode !== 0) throw new Error(`The file's reader failed: ${complaint.slice(0, 500)}`);
  } finally {
    clearTimeout(deadline);
    clearInterval(watch);
    signal?.removeEventListener('abort', abort);
    child.kill('SIGKILL');
    child.stdout.destroy();
    await ended.catch(() => undefined);
  }
}
