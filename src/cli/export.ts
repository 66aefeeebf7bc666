import type { Command } from 'commander';
import { createWriteStream } from 'node:fs';
import { realpath, rename, rm, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { requireUser } from '../accounts/users.ts';
import type { Context } from '../context.ts';
import { codeOf, invalid } from '../errors.ts';
import { draftIn } from '../storage/snapshot.ts';
import { refuseLiveFile } from '../transfer/backup.ts';
import { untilInterrupted } from './progress.ts';
import { withContext } from './with-context.ts';

type Format = 'json' | 'csv';

/** Written beside its place and renamed, so that a failure leaves any earlier file as it was. */
async function replaceFile(path: string, text: AsyncIterable<string>, signal: AbortSignal): Promise<void> {
  const draft = draftIn(dirname(path));
  try {
    await pipeline(text, createWriteStream(draft, { flags: 'wx', mode: 0o600, flush: true }), { signal });
    await rename(draft, path);
  } finally {
    await rm(draft, { force: true });
  }
}

async function writeTo(ctx: Context, path: string, text: AsyncIterable<string>): Promise<void> {
  const existing = await stat(path).catch(() => undefined);
  if (existing?.isDirectory()) throw invalid(`${path} is a folder. Name a file in it.`);
  // A rename would replace a pipe or a device, such as /dev/stdout.
  if (existing && !existing.isFile()) return pipeline(text, createWriteStream(path));
  const target = existing ? await realpath(path) : path;
  refuseLiveFile(ctx.config.dataDir, path);
  await untilInterrupted('Stopped. No file was written.', (signal) => replaceFile(target, text, signal));
}

async function exportUser(format: Format, name: string, path: string = '-'): Promise<void> {
  const write =
    format === 'json'
      ? (await import('../transfer/account-file/export.ts')).exportAccount
      : (await import('../transfer/history-csv.ts')).exportHistoryCsv;
  await withContext(async (ctx) => {
    const user = await requireUser(ctx.store.db, name);
    const text = write(ctx, user.id);
    try {
      await (path === '-' ? pipeline(text, process.stdout, { end: false }) : writeTo(ctx, path, text));
    } catch (error) {
      // The reader of a pipe, such as `head`, has had enough.
      if (codeOf(error) === 'EPIPE') return;
      if (!(error as NodeJS.ErrnoException).syscall) throw error;
      const reason = codeOf(error) === 'ENOSPC' ? 'The disk is full.' : 'Check that the folder exists and is writable.';
      throw invalid(`Cannot write ${path === '-' ? 'the output' : path} (${codeOf(error)}). ${reason}`);
    }
    if (path !== '-') console.error(`Wrote the ${format === 'json' ? 'data' : 'history'} of ${user.name} to ${path}.`);
  });
}

const formats = [
  ['json', 'an account\'s whole data, which "earmark import earmark" reads'],
  ['csv', "an account's listening history, for a spreadsheet"],
] as const;

export function addExportCommands(program: Command): void {
  const command = program.command('export').description("write out an account's data");
  for (const [format, description] of formats) {
    command
      .command(format)
      .description(description)
      .argument('<name>', 'the account')
      .argument('[file]', 'where to write; by default, standard output')
      .addHelpText('after', `\nExample:\n  earmark export ${format} ann ann.${format}`)
      .action((name: string, path?: string) => exportUser(format, name, path));
  }
}
