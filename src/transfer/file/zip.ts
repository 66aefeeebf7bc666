import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { crc32 } from 'node:zlib';
import yauzl, { type Entry, type ZipFile } from 'yauzl';
import { codeOf, invalid, overLimit, Refusal } from '../../errors.ts';
import { FILE_KINDS, type FileKind, HEAD_BYTES, kindOf, WHAT_IS_TAKEN } from '../../formats/library/kinds.ts';
import { cleanLine, formatCount } from '../../formats/text.ts';
import { limits } from '../../limits.ts';
import { fileLimits } from './limits.ts';

/** How many of the other files a note names. */
const SHOWN = 10;

const nameOf = (entry: Entry): string =>
  cleanLine(yauzl.getFileNameLowLevel(entry.generalPurposeBitFlag, entry.fileNameRaw, entry.extraFields, false), 80);

/** Folders, and what macOS adds to every archive. */
const isClutter = (name: string): boolean => /\/$|(^|\/)(__MACOSX\/|\._|\.DS_Store$)/.test(name);

async function kindOfEntry(zip: ZipFile, entry: Entry): Promise<FileKind | undefined> {
  if (entry.isEncrypted()) throw invalid('The zip has a password. Unpack it, and import the file in it.');
  let head = Buffer.alloc(0);
  for await (const chunk of await zip.openReadStreamPromise(entry)) {
    head = Buffer.concat([head, chunk as Buffer]);
    if (head.length >= HEAD_BYTES) break;
  }
  try {
    const kind = kindOf(head.subarray(0, HEAD_BYTES));
    // Apps' archives hold JSON of their own beside the OPML.
    return kind === 'zip' || (kind === 'account' && !head.includes('earmark-account')) ? undefined : kind;
  } catch (error) {
    if (error instanceof Refusal) return undefined;
    throw error;
  }
}

interface Candidate {
  entry: Entry;
  rank: number;
}

/** The entries that start as a file to import, from the kind that holds the most. */
async function candidatesIn(zip: ZipFile): Promise<Candidate[]> {
  if (zip.entryCount > fileLimits.zipEntries) {
    throw overLimit(
      `The zip holds over ${formatCount(fileLimits.zipEntries)} files. Unpack it, and import the one with your podcasts.`,
    );
  }
  const found: Candidate[] = [];
  for await (const entry of zip.eachEntry()) {
    const name = nameOf(entry);
    if (name === '[Content_Types].xml' || name === 'mimetype') {
      throw invalid('The file is a spreadsheet or another office document. Save it as CSV, and import that.');
    }
    const kind = isClutter(name) ? undefined : await kindOfEntry(zip, entry);
    if (kind) found.push({ entry, rank: FILE_KINDS.indexOf(kind) });
  }
  return found.sort((a, b) => a.rank - b.rank);
}

/** yauzl stops an entry that grows beyond the size that it declares, so that size can be believed. */
function checkSize(zip: ZipFile, entry: Entry, unpacked: number): void {
  if (unpacked > Math.max(limits.bodyBytes, Math.min(fileLimits.bytes, zip.fileSize * fileLimits.zipRatio))) {
    throw overLimit(
      `With ${nameOf(entry)}, the zip unpacks to over 1 GB, or ${fileLimits.zipRatio} times its size. Unpack it, and import the file alone.`,
      413,
    );
  }
}

async function extract(zip: ZipFile, entry: Entry, to: string): Promise<void> {
  let checksum = 0;
  async function* summed(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    for await (const chunk of chunks) {
      checksum = crc32(chunk, checksum);
      yield chunk;
    }
  }
  await pipeline(await zip.openReadStreamPromise(entry), summed, createWriteStream(to, { mode: 0o600 }));
  if (checksum !== entry.crc32) throw new Error('wrong checksum');
}

function asRefusal(error: unknown): never {
  if (error instanceof Refusal || ['ENOSPC', 'EDQUOT'].includes(codeOf(error))) throw error;
  throw invalid('The zip is damaged, cut off, or packed in an unusual way. Unpack it, and import the file in it.');
}

function noteOn(read: Entry, rest: Candidate[]): string {
  const others = rest.slice(0, SHOWN).map(({ entry }) => nameOf(entry));
  return `Of the zip, ${nameOf(read)} was read${others.length > 0 ? `, and not ${others.join(', ')}` : ''}.`;
}

/**
 * Unpacks files beside the zip until `read` does not refuse one: an app may pack a database or settings of its own
 * with its OPML. No name in the zip is used as a path.
 */
export async function readOneOf<T>(
  path: string,
  read: (unpacked: string) => Promise<T>,
): Promise<{ result: T; notes: string[] }> {
  const zip = await yauzl.openPromise(path, { autoClose: false, decodeStrings: false }).catch(asRefusal);
  try {
    const candidates = await candidatesIn(zip).catch(asRefusal);
    const refusals: { name: string; error: Refusal }[] = [];
    let unpacked = 0;
    for (const [index, { entry, rank }] of candidates.entries()) {
      const [name, to] = [nameOf(entry), `${path}-${index}`];
      checkSize(zip, entry, (unpacked += entry.uncompressedSize));
      await extract(zip, entry, to).catch(asRefusal);
      let result: T;
      try {
        result = await read(to);
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        refusals.push({ name, error });
        continue;
      }
      const rest = candidates.slice(index + 1);
      if (rest[0]?.rank === rank) {
        throw invalid(`The zip holds both ${name} and ${nameOf(rest[0].entry)}. Unpack it, and import each.`);
      }
      const reasons = refusals
        .slice(0, SHOWN)
        .map(({ name, error }) => `Passed over ${name}: ${error.message.replace(WHAT_IS_TAKEN, '').trimEnd()}`);
      return { result, notes: [noteOn(entry, rest), ...reasons] };
    }
    throw refusals[0]?.error ?? invalid(`The zip holds no file that can be imported. ${WHAT_IS_TAKEN}`);
  } finally {
    zip.close();
  }
}
