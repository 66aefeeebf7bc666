import { type ChildProcessByStdio, spawn } from 'node:child_process';
import type { Readable, Writable } from 'node:stream';
import { FetchFailure } from '../../outbound/fetch-failure.ts';
import { readFrames, writeFrame } from '../../runtime/frames.ts';
import { collectGarbage } from '../../runtime/garbage.ts';
import { ownCommand } from '../../runtime/own-command.ts';
import type { ScaledLogo } from './scale.ts';

const SCALE_MS = 120_000;
/** Longer than most covers take to download. */
const IDLE_MS = 3_000;
/** Each bad image ends the child, and must not also stop the server for a collection. */
const SHRINK_EVERY_MS = 60_000;

/** Has glibc give each large block back as it is freed, which saves a third of the child's own memory. */
const THRIFTY_MALLOC = { MALLOC_ARENA_MAX: '1', MALLOC_MMAP_THRESHOLD_: '131072' };

interface Child {
  worker: ChildProcessByStdio<Writable, Readable, null>;
  answers: AsyncGenerator<Buffer, undefined>;
}

/** Takes one image at a time. */
export type Scaler = (bytes: Buffer) => Promise<ScaledLogo[]>;

/** Scales images in a child process, which stays while they keep coming: starting it costs more than several of them. */
export function childScaler(signal?: AbortSignal): Scaler {
  let child: Child | undefined;
  let timer: NodeJS.Timeout | undefined;
  let shrunkAt = -Infinity;

  /** Gives back what reading feeds has left behind, before the child takes its share. */
  function shrink(): void {
    if (performance.now() - shrunkAt < SHRINK_EVERY_MS) return;
    shrunkAt = performance.now();
    collectGarbage('all');
  }

  function start(): Child {
    shrink();
    const [program, args] = ownCommand('scale-logo');
    const env = { ...THRIFTY_MALLOC, ...process.env };
    const worker = spawn(program, [...args, '--framed'], { signal, env, stdio: ['pipe', 'pipe', 'ignore'] });
    // Whatever goes wrong shows as a missing answer.
    for (const emitter of [worker, worker.stdin]) emitter.on('error', () => undefined);
    return { worker, answers: readFrames(worker.stdout) };
  }

  function end(): void {
    child?.worker.kill('SIGKILL');
    child = undefined;
  }

  function endAfter(ms: number): void {
    clearTimeout(timer);
    timer = setTimeout(end, ms).unref();
  }

  return async (bytes) => {
    const { worker, answers } = (child ??= start());
    // Frees the buffers of the image before.
    collectGarbage('young');
    endAfter(SCALE_MS);
    writeFrame(worker.stdin, bytes);
    const { value: answer } = await answers.next();
    endAfter(IDLE_MS);
    if (!answer) {
      end();
      throw new FetchFailure('The artwork is no image that can be scaled.');
    }
    const logos = JSON.parse(answer.toString()) as (Omit<ScaledLogo, 'image'> & { image: string })[];
    return logos.map((logo) => ({ ...logo, image: Buffer.from(logo.image, 'base64') }));
  };
}
