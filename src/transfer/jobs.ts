import { setTimeout as sleep } from 'node:timers/promises';
import type { ImportTable } from '../../db/tables/web.ts';
import { randomToken } from '../accounts/tokens.ts';
import type { Context } from '../context.ts';
import { conflict, Refusal } from '../errors.ts';
import { formatCount } from '../formats/text.ts';
import { every, type Stop } from '../runtime/timers.ts';
import { explainFault } from '../storage/faults.ts';
import type { ImportOptions, Progress } from './run.ts';
import { describeSummary, type ImportSummary } from './summary.ts';

// An import from a page outlives its request. Its state is in the database, so that any instance can show or stop it.

/** Shows a preview, calls `onShown`, and resolves once the user accepts it. */
export type Ask = (preview: string[], onShown: () => void) => Promise<void>;

export type ImportWork = (options: ImportOptions & { ask: Ask }) => Promise<ImportSummary>;

export interface ImportStatus {
  state: ImportTable['state'];
  /** Sentences on its progress or its outcome. */
  report: string[];
  /** Names the import, so that a preview in an old tab cannot start a later one. */
  token?: string;
}

export interface ImportJobs {
  /** Resolves once the import has begun. `ended` never rejects: the outcome is in its status. */
  start(userId: number, work: ImportWork): Promise<{ ended: Promise<void> }>;
  stop: Stop;
}

/** An import that has not reported for this many seconds has died with its server. */
const SILENCE = 60;
const PREVIEW_MINUTES = 30;
const POLL_MS = 500;
const UNDER_WAY: ImportTable['state'][] = ['running', 'stopping'];
const KEPT = 'What was stored so far is kept, and it is safe to import again.';
const stopped = (): Refusal => conflict('You stopped the import.');
const interrupted = (): Refusal => conflict('The server stopped before the import was done.');

export async function importStatus(ctx: Context, userId: number): Promise<ImportStatus | undefined> {
  const row = await ctx.store.db.selectFrom('imports').selectAll().where('user_id', '=', userId).executeTakeFirst();
  if (!row) return undefined;
  const isDead = [...UNDER_WAY, 'waiting'].includes(row.state) && Math.abs(ctx.now() - row.updated_at) > SILENCE;
  if (isDead) return { state: 'failed', report: [interrupted().message, KEPT] };
  return { state: row.state, token: row.token, report: JSON.parse(row.report) as string[] };
}

export async function cancelImport({ store }: Context, userId: number): Promise<void> {
  await store.write(async (tx) => {
    await tx.deleteFrom('imports').where('user_id', '=', userId).where('state', '=', 'waiting').execute();
    await tx
      .updateTable('imports')
      .set({ state: 'stopping' })
      .where('user_id', '=', userId)
      .where('state', '=', 'running')
      .execute();
  });
}

/** False if that import no longer waits. */
export async function confirmImport({ store }: Context, userId: number, token: string): Promise<boolean> {
  const { numUpdatedRows } = await store.write((tx) =>
    tx
      .updateTable('imports')
      .set({ state: 'running', report: '["Starting."]' })
      .where('user_id', '=', userId)
      .where('token', '=', token)
      .where('state', '=', 'waiting')
      .executeTakeFirstOrThrow(),
  );
  return numUpdatedRows > 0;
}

async function claim(ctx: Context, user_id: number): Promise<string> {
  const now = ctx.now();
  const fields = { token: randomToken(), state: 'running' as const, report: '["Starting."]', updated_at: now };
  const claimed = await ctx.store.write((tx) =>
    tx
      .insertInto('imports')
      .values({ user_id, ...fields })
      .onConflict((clash) =>
        clash
          .column('user_id')
          .doUpdateSet(fields)
          .where((eb) =>
            eb('imports.state', 'not in', UNDER_WAY)
              .or('imports.updated_at', '<', now - SILENCE)
              .or('imports.updated_at', '>', now + SILENCE),
          ),
      )
      .returning('token')
      .executeTakeFirst(),
  );
  if (!claimed) throw conflict('An import is already running for your account. Wait for it, or stop it.');
  return claimed.token;
}

const describeProgress = ({ stage, done }: Progress): string =>
  `${stage === 'reading' ? 'Items checked' : `Working through ${stage}`}: ${formatCount(done)} so far.`;

function reasonFor(ctx: Context, error: unknown): string {
  const known = explainFault(error);
  if (known instanceof Refusal) return known.message;
  ctx.log.error({ err: error }, 'An import failed');
  return 'The server failed. Its log has the details.';
}

async function run(
  ctx: Context,
  userId: number,
  token: string,
  work: ImportWork,
  stopping: AbortSignal,
): Promise<void> {
  const save = ({ state, report }: Partial<ImportStatus>): Promise<Pick<ImportTable, 'state'> | undefined> =>
    ctx.store.write((tx) =>
      tx
        .updateTable('imports')
        .set({ state, report: report && JSON.stringify(report), updated_at: ctx.now() })
        .where('user_id', '=', userId)
        .where('token', '=', token)
        .returning('state')
        .executeTakeFirst(),
    );
  const cancelling = new AbortController();
  const signal = AbortSignal.any([stopping, cancelling.signal]);
  let progress: Progress | undefined;
  const startReporting = (): Stop =>
    every(1, 'import progress', ctx.log, async () => {
      const row = await save({ report: progress && [describeProgress(progress)] });
      if (row?.state !== 'running') cancelling.abort(stopped());
    });
  let stopReporting = startReporting();

  // What was read stays with this instance, in a file that has no name. The answer may come through any other.
  const ask: Ask = async (preview, onShown) => {
    await stopReporting();
    signal.throwIfAborted();
    progress = undefined;
    await save({ state: 'waiting', report: preview });
    onShown();
    const own = ctx.store.db.selectFrom('imports').selectAll().where('user_id', '=', userId).where('token', '=', token);
    for (const since = ctx.now(); ; await sleep(POLL_MS, undefined, { signal })) {
      const row = await own.executeTakeFirst();
      if (row?.state === 'running') break;
      if (row?.state !== 'waiting') throw stopped();
      if (ctx.now() - since > PREVIEW_MINUTES * 60) {
        throw conflict(`The preview was not accepted within ${PREVIEW_MINUTES} minutes. Choose the file again.`);
      }
      if (Math.abs(ctx.now() - row.updated_at) > SILENCE / 3) await save({});
    }
    stopReporting = startReporting();
  };

  const outcome = await work({ signal, ask, onProgress: (latest) => (progress = latest) }).then(
    (summary): ImportStatus => ({ state: 'done', report: describeSummary(summary) }),
    (error: unknown): ImportStatus => {
      const hasStored = progress !== undefined && progress.stage !== 'reading';
      return { state: 'failed', report: [reasonFor(ctx, signal.reason ?? error), ...(hasStored ? [KEPT] : [])] };
    },
  );
  await stopReporting();
  await save(outcome);
}

function importJobs(ctx: Context): ImportJobs {
  const stopping = new AbortController();
  const running = new Set<Promise<void>>();
  return {
    async start(userId, work) {
      stopping.signal.throwIfAborted();
      const claiming = claim(ctx, userId);
      const ended: Promise<void> = claiming
        .then(
          (token) => run(ctx, userId, token, work, stopping.signal),
          () => undefined,
        )
        .catch((err: unknown) => ctx.log.error({ err }, 'Could not store the outcome of an import'))
        .finally(() => running.delete(ended));
      running.add(ended);
      await claiming;
      return { ended };
    },
    async stop() {
      stopping.abort(interrupted());
      await Promise.all(running);
    },
  };
}

/** A feature's pages and its background work are built apart, and have only the context in common. */
const jobsByContext = new WeakMap<Context, ImportJobs>();

export function importJobsOf(ctx: Context): ImportJobs {
  if (!jobsByContext.has(ctx)) jobsByContext.set(ctx, importJobs(ctx));
  return jobsByContext.get(ctx)!;
}
