import type { Context } from '../context.ts';
import { notFound, Refusal } from '../errors.ts';
import { hashOf } from '../formats/hash.ts';
import type { Db } from '../storage/store.ts';
import { reissueAppPassword } from './app-passwords.ts';
import { networkOf } from './throttle.ts';
import { randomToken } from './tokens.ts';

const FLOW_SECONDS = 20 * 60;
/** Anyone may start a flow, so those that wait are bounded. */
const MAX_FLOWS = { perAddress: 30, inAll: 5_000 };

const flowGone = (): Refusal => notFound('This request has been answered or has run out. Start again in the app.');

/** The app keeps the poll token to itself, and opens a page with the login token. */
export async function startLoginFlow(
  ctx: Context,
  app: string,
  address: string,
): Promise<{ pollToken: string; loginToken: string }> {
  const [pollToken, loginToken, network, now] = [randomToken(), randomToken(), networkOf(address), ctx.now()];
  await ctx.store.write(async (tx) => {
    await dropExpired(tx, now);
    const waiting = await tx.selectFrom('login_flows').select('network').where('app_password_id', 'is', null).execute();
    const own = waiting.filter((flow) => flow.network === network);
    if (own.length >= MAX_FLOWS.perAddress || waiting.length >= MAX_FLOWS.inAll) {
      const limit = `${MAX_FLOWS.perAddress} logins from one address, and ${MAX_FLOWS.inAll} in all`;
      throw new Refusal(429, 'limit_exceeded', `At most ${limit}, may wait for approval. Try again later.`, 300);
    }
    const hashes = { poll_hash: hashOf(pollToken), login_hash: hashOf(loginToken) };
    await tx
      .insertInto('login_flows')
      .values({ ...hashes, app, network, expires_at: now + FLOW_SECONDS })
      .execute();
  });
  return { pollToken, loginToken };
}

/** A flow that waits for its approval. */
export async function requireLoginFlow(ctx: Context, loginToken: string): Promise<{ app: string; network: string }> {
  const flow = await ctx.store.db
    .selectFrom('login_flows')
    .select(['app', 'network'])
    .where('login_hash', '=', hashOf(loginToken))
    .where('app_password_id', 'is', null)
    .where('expires_at', '>', ctx.now())
    .executeTakeFirst();
  if (!flow) throw flowGone();
  return flow;
}

export async function grantLoginFlow(tx: Db, loginToken: string, appPasswordId: number): Promise<void> {
  const { numUpdatedRows } = await tx
    .updateTable('login_flows')
    .set({ app_password_id: appPasswordId })
    .where('login_hash', '=', hashOf(loginToken))
    .where('app_password_id', 'is', null)
    .executeTakeFirst();
  if (numUpdatedRows === 0n) throw flowGone();
}

export async function denyLoginFlow(ctx: Context, loginToken: string): Promise<void> {
  await ctx.store.write((tx) =>
    tx
      .deleteFrom('login_flows')
      .where('login_hash', '=', hashOf(loginToken))
      .where('app_password_id', 'is', null)
      .execute(),
  );
}

/** Hands an approved app its password, once. The password is drawn only now, so that it is never stored. */
export async function collectLoginFlow(
  ctx: Context,
  pollToken: string,
): Promise<{ name: string; password: string } | undefined> {
  const hash = hashOf(pollToken);
  const approved = await ctx.store.db
    .selectFrom('login_flows as f')
    .innerJoin('app_passwords as p', 'p.id', 'f.app_password_id')
    .innerJoin('users as u', 'u.id', 'p.user_id')
    .select(['p.id', 'u.name'])
    .where('f.poll_hash', '=', hash)
    .where('f.expires_at', '>', ctx.now())
    .where('u.disabled', '=', 0)
    .executeTakeFirst();
  if (!approved) return undefined;
  return ctx.store.write(async (tx) => {
    const { numDeletedRows } = await tx.deleteFrom('login_flows').where('poll_hash', '=', hash).executeTakeFirst();
    if (numDeletedRows === 0n) return undefined;
    return { name: approved.name, password: await reissueAppPassword(tx, approved.id) };
  });
}

/** An app password that its app never collected goes with the flow. */
async function dropExpired(tx: Db, now: number): Promise<void> {
  const expired = tx.selectFrom('login_flows').select('app_password_id').where('expires_at', '<=', now);
  await tx.deleteFrom('app_passwords').where('id', 'in', expired).execute();
  await tx.deleteFrom('login_flows').where('expires_at', '<=', now).execute();
}

export const pruneLoginFlows = (ctx: Context): Promise<void> => ctx.store.write((tx) => dropExpired(tx, ctx.now()));
