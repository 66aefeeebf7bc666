import { setTimeout as sleep } from 'node:timers/promises';
import { invalid } from '../../errors.ts';
import type { Bytes } from '../../formats/json-stream.ts';
import { addFeeds } from '../../listening/library.ts';
import { turns } from '../../runtime/turns.ts';
import { importFile } from '../../transfer/file/import.ts';
import type { Library } from '../../transfer/file/library.ts';
import { confirmImport, importJobsOf } from '../../transfer/jobs.ts';
import type { Context } from '../../context.ts';
import { describeSummary } from '../../transfer/summary.ts';
import type { Page, Pages, UserVisit } from '../routing.ts';

/** Most files are read by then, so that the page that follows has the preview. */
const PATIENCE_MS = 3_000;

function fileOf({ form }: UserVisit): Bytes {
  if (!form.file) throw invalid('Choose a file to import.');
  return form.file;
}

/** The routes that take a file. `show` is the page at `path`, which has the form and the import's state. */
export function importFileRoutes(pages: Pages, ctx: Context, path: string, show: Page): void {
  const jobs = importJobsOf(ctx);
  const inTurn = turns<'reader'>();

  // The form asks for a preview. A program that does not is spared it.
  const upload: Page = async (visit) => {
    const [file, { form, user }] = [fileOf(visit), visit];
    const [arrived, checked] = [Promise.withResolvers<void>(), Promise.withResolvers<void>()];
    async function* bytes(): AsyncGenerator<Uint8Array> {
      yield* Symbol.asyncIterator in file ? file : [file];
      arrived.resolve();
    }
    // The box follows the file in the form.
    const everywhere = (): boolean => form.text('everywhere') !== '';
    const { ended } = await jobs.start(user.userId, ({ ask, ...options }) => {
      const confirm = (preview: string[]): Promise<boolean> => ask(preview, checked.resolve).then(() => true);
      return importFile(ctx, user.userId, bytes(), {
        ...options,
        inTurn,
        everywhere,
        ...(form.text('preview') && { confirm }),
      });
    });
    await Promise.race([arrived.promise, ended]);
    if (form.text('preview'))
      await Promise.race([checked.promise, ended, sleep(PATIENCE_MS, undefined, { ref: false })]);
    await visit.redirect(path);
  };
  pages.user.stream(`${path}/file`, upload, show);

  pages.user.post(`${path}/confirm`, async (visit) => {
    const isWaiting = await confirmImport(ctx, visit.user.userId, visit.form.text('import'));
    await visit.redirect(path, isWaiting ? undefined : 'That preview is out of date, so nothing was started.');
  });

  // No page posts here, but programs do: it answers when it is done, and brings back feeds that were removed.
  const importAtOnce: Page = async (visit) => {
    const { userId } = visit.user;
    const reach = visit.form.text('everywhere') ? 'everywhere' : 'main';
    let list: { added: number; present: number; skipped: Library['skipped'] } | undefined;
    async function subscribe({ feeds, skipped }: Library): Promise<void> {
      list = { ...(await addFeeds(ctx, userId, reach, [...feeds.values()])), skipped };
    }
    const summary = await importFile(ctx, userId, fileOf(visit), { inTurn, subscribe, anyList: true });
    const { added, present, skipped } = list ?? {
      added: summary.added.feeds,
      present: summary.known.feeds,
      skipped: [],
    };
    visit.render('imported', {
      title: 'Import finished',
      section: '/subscriptions',
      added,
      present,
      skipped,
      skippedCount: Object.values(summary.skipped).reduce((sum, count) => sum + count, 0),
      report: describeSummary({
        ...summary,
        added: { ...summary.added, feeds: added },
        known: { ...summary.known, feeds: present },
      }),
    });
  };
  pages.user.upload('/subscriptions/import', importAtOnce, show);
}
