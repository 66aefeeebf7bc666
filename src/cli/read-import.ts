import type { Command } from 'commander';
import { pipeline } from 'node:stream/promises';
import { Refusal } from '../errors.ts';
import { explainFault } from '../storage/faults.ts';
import type { ReaderLine } from '../transfer/file/reader.ts';

const CHUNK_LENGTH = 64 * 1024;
/** JSON leaves Unicode's two separators as they are, and `readline` ends a line at each. */
const lineOf = (line: ReaderLine): string =>
  `${JSON.stringify(line).replaceAll('\u2028', '\\u2028').replaceAll('\u2029', '\\u2029')}\n`;

async function* output(path: string, anyList?: boolean): AsyncGenerator<string> {
  const { findingsIn } = await import('../transfer/file/read.ts');
  let chunk = '';
  try {
    for await (const finding of findingsIn(path, anyList)) {
      chunk += lineOf(finding);
      if (chunk.length < CHUNK_LENGTH) continue;
      yield chunk;
      chunk = '';
    }
  } catch (error) {
    const known = explainFault(error);
    if (!(known instanceof Refusal)) throw error;
    chunk += lineOf(['refusal', { status: known.status, code: known.code, message: known.message }]);
  }
  yield chunk;
}

/** For the importer's own use: see transfer/file/reader.ts. */
export function addReadImportCommand(program: Command): void {
  program
    .command('read-import <path>', { hidden: true })
    .option('--any-list')
    .action((path: string, { anyList }: { anyList?: boolean }) => pipeline(output(path, anyList), process.stdout));
}
