import type { Selectable } from 'kysely';
import type { ProblemTable } from '../../../db/tables/sync.ts';
import type { Context } from '../../context.ts';
import { cleanLine } from '../../formats/text.ts';
import type { Db } from '../../storage/store.ts';
import type { App } from '../apps/app.ts';
import type { Skip } from '../batch-report.ts';
import { appReader, type Reader } from '../delivery/readers.ts';

export type Problem = Selectable<ProblemTable>;

const KEPT = 100;
const REFUSED_SIGN_IN = 'Could not sign in: the password is wrong or revoked.';

export const isRefusedSignIn = ({ message }: Problem): boolean => message === REFUSED_SIGN_IN;

/** Adds to the account's bounded log of what went wrong. A repeat is counted, and a failure here fails no request. */
export async function logProblem(ctx: Context, { userId, deviceId, app }: Reader, text: string): Promise<void> {
  const problem = { user_id: userId, device_id: deviceId, app: app.name, message: cleanLine(text) };
  try {
    await ctx.store.write(async (tx) => {
      const log = tx.deleteFrom('problems').where('user_id', '=', userId);
      const earlier = await log
        .where('device_id', deviceId === null ? 'is' : '=', deviceId)
        .where('app', '=', problem.app)
        .where('message', '=', problem.message)
        .returning('count')
        .executeTakeFirst();
      await tx
        .insertInto('problems')
        .values({ ...problem, count: (earlier?.count ?? 0) + 1, at: ctx.now() })
        .execute();
      const newest = tx.selectFrom('problems').select('id').where('user_id', '=', userId).orderBy('id', 'desc');
      await log.where('id', 'not in', newest.limit(KEPT)).execute();
    });
  } catch (err) {
    ctx.log.warn({ err }, 'Could not log a sync problem');
  }
}

export async function logRefusedSignIn(ctx: Context, userId: number, app: App): Promise<void> {
  // A contact that is still to be noted came before this, even if in the same second.
  await ctx.deferred.flush();
  await logProblem(ctx, appReader(userId, app, null), REFUSED_SIGN_IN);
}

/** One entry for each of the first few reasons in an upload. */
export async function logSkips(ctx: Context, reader: Reader, skipped: Skip[]): Promise<void> {
  for (const [reason, items] of [...Map.groupBy(skipped, (skip) => skip.reason)].slice(0, 5)) {
    await logProblem(
      ctx,
      reader,
      `Skipped ${items.length} uploaded ${items.length === 1 ? 'item' : 'items'}: ${reason}`,
    );
  }
}

/** Newest first. */
export const listProblems = (db: Db, userId: number): Promise<Problem[]> =>
  db.selectFrom('problems').selectAll().where('user_id', '=', userId).orderBy('id', 'desc').execute();
