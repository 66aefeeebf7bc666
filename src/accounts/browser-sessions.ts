import type { Context } from '../context.ts';
import { hashOf } from '../formats/hash.ts';
import { DAY } from '../formats/time.ts';
import { unlessDiskIsFull } from '../storage/faults.ts';
import type { Identity } from './principal.ts';
import { randomToken } from './tokens.ts';

/** A browser stays signed in for this long after its last visit. */
export const BROWSER_SESSION_SECONDS = 30 * DAY;

export interface BrowserSession {
  id: number;
  browser: string;
  createdAt: number;
  lastUsedAt: number;
  isCurrent: boolean;
}

/** The key that signs browsers' cookies and forms. Of several instances that start at once, the first one's stays. */
export async function browserSecret({ store }: Context): Promise<string> {
  const stored = store.db.selectFrom('web_secrets').select('value').where('name', '=', 'browser');
  if (!(await stored.executeTakeFirst())) {
    await store.write((tx) =>
      tx
        .insertInto('web_secrets')
        .values({ name: 'browser', value: randomToken() })
        .onConflict((clash) => clash.column('name').doNothing())
        .execute(),
    );
  }
  return (await stored.executeTakeFirstOrThrow()).value;
}

export async function startBrowserSession(
  ctx: Context,
  { userId, sessionKey }: Identity,
  { sid, browser, data }: { sid: string; browser: string; data: string },
): Promise<void> {
  const now = ctx.now();
  const row = { hash: hashOf(sid), user_id: userId, session_key: sessionKey, browser, data };
  await ctx.store.write((tx) =>
    tx
      .insertInto('browser_sessions')
      .values({ ...row, created_at: now, last_used_at: now })
      .execute(),
  );
}

// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- a query's type is longer than the query
const liveSessions = (ctx: Context) =>
  ctx.store.db
    .selectFrom('browser_sessions as s')
    .innerJoin('users as u', (join) =>
      join.onRef('u.id', '=', 's.user_id').onRef('u.session_key', '=', 's.session_key'),
    )
    .where('u.disabled', '=', 0)
    .where('s.last_used_at', '>', ctx.now() - BROWSER_SESSION_SECONDS);

export async function readBrowserSession(ctx: Context, sid: string): Promise<string | undefined> {
  const [hash, now] = [hashOf(sid), ctx.now()];
  const row = await liveSessions(ctx).select('s.data').where('s.hash', '=', hash).executeTakeFirst();
  if (!row) return undefined;
  ctx.deferred.put(`browser ${hash}`, (tx) =>
    tx.updateTable('browser_sessions').set({ last_used_at: now }).where('hash', '=', hash).execute(),
  );
  return row.data;
}

/** Never inserts, so that a request under way cannot bring back a session that has just been ended. */
export async function saveBrowserSession(ctx: Context, sid: string, data: string): Promise<void> {
  await ctx.store
    .write((tx) => tx.updateTable('browser_sessions').set({ data }).where('hash', '=', hashOf(sid)).execute())
    .catch(unlessDiskIsFull);
}

export async function dropBrowserSession(ctx: Context, sid: string): Promise<void> {
  await ctx.store.write((tx) => tx.deleteFrom('browser_sessions').where('hash', '=', hashOf(sid)).execute());
}

export async function listBrowserSessions(ctx: Context, userId: number, sid: string): Promise<BrowserSession[]> {
  const rows = await liveSessions(ctx)
    .select(['s.id', 's.hash', 's.browser', 's.created_at as createdAt', 's.last_used_at as lastUsedAt'])
    .where('s.user_id', '=', userId)
    .orderBy('s.last_used_at', 'desc')
    .execute();
  return rows.map(({ hash, ...session }) => ({ ...session, isCurrent: hash === hashOf(sid) }));
}

/** The one that was used last, of any account, if that was within so many seconds. */
export function lastBrowserSession(
  ctx: Context,
  within: number,
): Promise<{ userId: number; data: string } | undefined> {
  return ctx.store.db
    .selectFrom('browser_sessions')
    .select(['user_id as userId', 'data'])
    .where('last_used_at', '>', ctx.now() - within)
    .orderBy('last_used_at', 'desc')
    .limit(1)
    .executeTakeFirst();
}

export async function endBrowserSession(ctx: Context, userId: number, id: number): Promise<void> {
  await ctx.store.write((tx) =>
    tx.deleteFrom('browser_sessions').where('user_id', '=', userId).where('id', '=', id).execute(),
  );
}

export async function pruneBrowserSessions(ctx: Context): Promise<void> {
  const oldest = ctx.now() - BROWSER_SESSION_SECONDS;
  await ctx.store.write((tx) => tx.deleteFrom('browser_sessions').where('last_used_at', '<', oldest).execute());
}
