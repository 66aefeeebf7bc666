import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

let collect: NodeJS.GCFunction | undefined;

/**
 * V8 collects by the size of its own heap, so it is slow to free large buffers, and it shrinks only after a long rest.
 * `young` takes about a millisecond. `all` stops the process for 50 to 100, and gives the room back to the system.
 */
export function collectGarbage(extent: 'young' | 'all'): void {
  if (!collect) {
    setFlagsFromString('--expose-gc');
    collect = runInNewContext('gc') as NodeJS.GCFunction;
  }
  collect(extent === 'young' ? { type: 'minor' } : { type: 'major', flavor: 'last-resort' });
}
