import { constants, zstdCompressSync, zstdDecompressSync } from 'node:zlib';
import type { Notes } from './notes.ts';

// Notes are most of a feed's size, and a show's episodes repeat much of them, so neighbours are compressed together.
// Packs are stored. A change to their form needs a migration.

/** All the prose of an episode. */
export interface EpisodeText extends Notes {
  /** Plain text. */
  description?: string;
}

export interface Pack {
  /** Those of the episodes in it. */
  keys: string[];
  packed: Buffer;
}

/** In characters. Reading one episode unpacks about this much. */
const PACK_SIZE = 48 * 1024;

/** At level 1, Zstandard packs prose as tightly as deflate does, in a seventh of the time. */
function compress(text: string): Buffer {
  const bytes = Buffer.from(text);
  return zstdCompressSync(bytes, { pledgedSrcSize: bytes.length, params: { [constants.ZSTD_c_compressionLevel]: 1 } });
}

/** Packs episodes' texts, each given as JSON, under their keys. */
export function packTexts(texts: { key: string; json: string }[]): Pack[] {
  let length = 0;
  const groups = Map.groupBy(texts, ({ json }) => Math.floor((length += json.length) / PACK_SIZE));
  return [...groups.values()].map((group) => ({
    keys: group.map(({ key }) => key),
    packed: compress(`{${group.map(({ key, json }) => `${JSON.stringify(key)}:${json}`).join()}}`),
  }));
}

export const unpackTexts = (packed: Buffer): Record<string, EpisodeText | undefined> =>
  JSON.parse(zstdDecompressSync(packed).toString()) as Record<string, EpisodeText>;
