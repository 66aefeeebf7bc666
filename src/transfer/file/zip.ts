import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { crc32 } from 'node:zlib';
import yauzl, { type Entry, type ZipFile } from 'yauzl';
import { codeOf, invalid, overLimit, Refusal } from '../../errors.ts';
import { FILE_KINDS, type FileKind, HEAD_BYTES, kindOf, WHAT_IS_TAKEN } from '../../formats/library/kinds.ts';
import { cleanLine, formatCount } from '../../formats/text.ts';
import { limits } from '../../limits.ts';
import { fileLimits } from './limits.ts';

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

/** The entry of the kind that holds the most, and the names of the others that could be imported. */
async function choose(zip: ZipFile): Promise<{ entry: Entry; others: string[] }> {
  if (zip.entryCount > fileLimits.zipEntries) {
    throw overLimit(
      `The zip holds over ${formatCount(fileLimits.zipEntries)} files. Unpack it, and import the one with your podcasts.`,
    );
  }
  const found: { entry: Entry; rank: number }[] = [];
  for await (const entry of zip.eachEntry()) {
    const name = nameOf(entry);
    if (name === '[Content_Types].xml' || name === 'mimetype') {
      throw invalid('The file is a spreadsheet or another office document. Save it as CSV, and import that.');
    }
    const kind = isClutter(name) ? undefined : await kindOfEntry(zip, entry);
    if (kind) found.push({ entry, rank: FILE_KINDS.indexOf(kind) });
  }
  const [best, ...rest] = found.sort((a, b) => a.rank - b.rank);
  if (!best) throw invalid(`The zip holds no file that can be imported. ${WHAT_IS_TAKEN}`);
  if (rest[0]?.rank === best.rank) {
    throw invalid(`The zip holds both ${nameOf(best.entry)} and ${nameOf(rest[0].entry)}. Unpack it, and import each.`);
  }
  return { entry: best.entry, others: rest.map(({ entry }) => nameOf(entry)) };
}

/** yauzl stops an entry that grows beyond the size that it declares, so that size can be believed. */
async function extract(zip: ZipFile, entry: Entry, to: string): Promise<void> {
  const allowed = Math.max(limits.bodyBytes, Math.min(fileLimits.bytes, zip.fileSize * fileLimits.zipRatio));
  if (entry.uncompressedSize > allowed) {
    throw overLimit(
      `${nameOf(entry)} unpacks to over 1 GB, or ${fileLimits.zipRatio} times the zip’s size. Unpack it, and import it alone.`,
      413,
    );
  }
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

/** Writes the one file to import to the path `to`, and returns a sentence on it. No name in the zip is used as a path. */
export async function unzipOne(path: string, to: string): Promise<string> {
  let zip: ZipFile | undefined;
  try {
    zip = await yauzl.openPromise(path, { autoClose: false, decodeStrings: false });
    const { entry, others } = await choose(zip);
    await extract(zip, entry, to);
    const left = others.length > 0 ? `, and not ${others.slice(0, 10).join(', ')}` : '';
    return `Of the zip, ${nameOf(entry)} was read${left}.`;
  } catch (error) {
    if (error instanceof Refusal || ['ENOSPC', 'EDQUOT'].includes(codeOf(error))) throw error;
    throw invalid('The zip is damaged, cut off, or packed in an unusual way. Unpack it, and import the file in it.');
  } finally {
    zip?.close();
  }
}
