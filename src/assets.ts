import { readFileSync } from 'node:fs';
import { getAsset, isSea } from 'node:sea';

/** Reads a file that ships with Earmark, by its path from the package's root, such as `views/style.css`. */
export function readAsset(path: string): Buffer {
  if (isSea()) return Buffer.from(getAsset(path));
  // This file and the bundle are each one folder below the root.
  return readFileSync(new URL(`../${path}`, import.meta.url));
}
