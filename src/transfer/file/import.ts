import { createReadStream } from 'node:fs';
import type { Context } from '../../context.ts';
import type { Bytes } from '../../formats/json-stream.ts';
import type { ListedFeed } from '../../formats/listed-feed.ts';
import type { InTurn } from '../../runtime/turns.ts';
import { listDevicesApart } from '../../sync/devices/records.ts';
import { checkAccountFile } from '../account-file/import.ts';
import type { Checked } from '../account-file/schema.ts';
import { mergeSubscriptions } from '../merge/feeds.ts';
import { BATCH_SIZE, type CheckedFile, type ImportOptions, ImportRun } from '../run.ts';
import { type Spool, withSpool } from '../spool.ts';
import type { ImportSummary } from '../summary.ts';
import { Library, type Shelved } from './library.ts';
import { readApart, type ReaderOptions } from './reader.ts';
import { withCopy } from '../scratch.ts';

export interface FileOptions extends ImportOptions, ReaderOptions {
  /** Is shown what the file holds, before any of it is stored. It says whether to go on. */
  confirm?: (preview: string[]) => Promise<boolean>;
  /** Whether feeds also go to the devices outside the main group. It is asked once the file has been read. */
  everywhere?: () => boolean;
  /** Stores another app's subscriptions, in place of the usual merge. */
  subscribe?: (library: Library) => Promise<void>;
  /** Shared by a server's imports, so that one reader runs at a time. */
  inTurn?: InTurn<'reader'>;
}

async function mergeFeeds(run: ImportRun, feeds: ListedFeed[], everywhere = false): Promise<void> {
  const apart = everywhere ? await listDevicesApart(run.ctx.store.db, run.userId) : [];
  const listings = [{ subscribed: true }, ...apart.map(({ name }) => ({ device: name, subscribed: true }))];
  await mergeSubscriptions(
    run,
    feeds.map((feed) => ({ ...feed, listings })),
  );
}

async function check(
  run: ImportRun,
  spool: Spool<Checked & Shelved>,
  path: string,
  options: FileOptions,
): Promise<CheckedFile> {
  const library = new Library(run, spool);
  const read = async (): Promise<string | undefined> => {
    let done = 0;
    for await (const found of readApart(path, options)) {
      if (found[0] === 'account') return found[1];
      if (found[0] === 'source') library.source = found[1];
      else await library.add(found);
      if (++done % BATCH_SIZE === 0) options.onProgress?.({ stage: 'reading', done });
    }
    return undefined;
  };
  const account = await (options.inTurn ? options.inTurn('reader', read) : read());
  if (account) return checkAccountFile(run, spool, createReadStream(account));
  return {
    preview: library.describe(),
    async store() {
      await (options.subscribe?.(library) ?? mergeFeeds(run, [...library.feeds.values()], options.everywhere?.()));
      await library.storeEpisodes();
      // On no list, but their history has a title.
      await mergeSubscriptions(
        run,
        [...library.dropped.values()].map((feed) => ({ ...feed, listings: [] })),
      );
    },
  };
}

/** Adds a file of any kind that Earmark reads to an account. The whole file is read before any of it is stored. */
export function importFile(
  ctx: Context,
  userId: number,
  bytes: Bytes,
  options: FileOptions = {},
): Promise<ImportSummary> {
  const { dataDir } = ctx.config;
  return withSpool(dataDir, async (spool: Spool<Checked & Shelved>) => {
    const run = new ImportRun(ctx, userId, options);
    const file = await withCopy(dataDir, bytes, options.signal, (path) => check(run, spool, path, options));
    if ((await options.confirm?.(file.preview)) ?? true) await file.store();
    return run.summary;
  });
}
