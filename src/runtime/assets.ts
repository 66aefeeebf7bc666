import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { getAsset, isSea } from 'node:sea';
import { packageFile } from './package-root.ts';

/** Reads a file that ships with Earmark, by its path from the package's root, such as `views/assets/icon.svg`. */
export function readAsset(path: string): Buffer {
  if (isSea()) return Buffer.from(getAsset(path));
  return readFileSync(packageFile(path));
}

/** Reads a dependency's file, by the name that would import it. The executable holds it under that name. */
export function readLibraryFile(name: string): Buffer {
  return isSea() ? readAsset(name) : readFileSync(createRequire(import.meta.url).resolve(name));
}
