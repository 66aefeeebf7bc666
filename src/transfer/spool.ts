import { randomUUID } from 'node:crypto';
import { type FileHandle, open, unlink } from 'node:fs/promises';
import { join } from 'node:path';
import { makePrivateFolder } from '../storage/files.ts';
import { BATCH_SIZE } from './run.ts';

const BATCH_LENGTH = 1024 * 1024;

interface Shelf {
  /** Where its batches lie in the file. */
  places: { start: number; size: number }[];
  waiting: string[];
  length: number;
  count: number;
}

/** Items kept on disk by kind, so that a source of any size can be read to its end before any of it is stored. */
export class Spool<Kinds> {
  readonly #file: FileHandle;
  readonly #shelves = new Map<PropertyKey, Shelf>();
  #size = 0;

  constructor(file: FileHandle) {
    this.#file = file;
  }

  async add<Kind extends keyof Kinds>(kind: Kind, item: Kinds[Kind]): Promise<void> {
    const shelf = this.#shelves.get(kind) ?? { places: [], waiting: [], length: 0, count: 0 };
    this.#shelves.set(kind, shelf);
    const json = JSON.stringify(item);
    shelf.count++;
    shelf.length += json.length;
    if (shelf.waiting.push(json) < BATCH_SIZE && shelf.length < BATCH_LENGTH) return;
    const bytes = Buffer.from(`[${shelf.waiting.splice(0).join()}]`);
    await this.#file.appendFile(bytes);
    shelf.places.push({ start: this.#size, size: bytes.length });
    shelf.length = 0;
    this.#size += bytes.length;
  }

  count(kind: keyof Kinds): number {
    return this.#shelves.get(kind)?.count ?? 0;
  }

  async *batches<Kind extends keyof Kinds>(kind: Kind): AsyncGenerator<Kinds[Kind][]> {
    const { places = [], waiting = [] } = this.#shelves.get(kind) ?? {};
    for (const { start, size } of places) {
      const { buffer } = await this.#file.read(Buffer.alloc(size), 0, size, start);
      yield JSON.parse(buffer.toString()) as Kinds[Kind][];
    }
    if (waiting.length > 0) yield JSON.parse(`[${waiting.join()}]`) as Kinds[Kind][];
  }
}

/** The file lies in the data folder, as /tmp may be memory, and has no name, so that a crash leaves nothing behind. */
export async function withSpool<Kinds, T>(dataDir: string, work: (spool: Spool<Kinds>) => Promise<T>): Promise<T> {
  makePrivateFolder(dataDir);
  const path = join(dataDir, `import-${randomUUID()}.tmp`);
  const file = await open(path, 'ax+', 0o600);
  try {
    await unlink(path);
    return await work(new Spool<Kinds>(file));
  } finally {
    await file.close();
  }
}
