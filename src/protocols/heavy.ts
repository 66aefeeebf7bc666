import type { Request } from 'express';
import type { Context } from '../context.ts';
import type { Handler } from '../http/api.ts';
import { callerOf } from '../http/caller.ts';
import { hasLongBacklog } from '../sync/actions/backlog.ts';

/** A connection whose request waits for its turn is silent through no fault of the client, so it is not closed as idle. */
function inTurn<T>(ctx: Context, req: Request, key: string, work: () => Promise<T>): Promise<T> {
  const stayOpen = (): void => undefined;
  req.res!.on('timeout', stayOpen);
  return ctx.inTurn(key, () => {
    req.res!.off('timeout', stayOpen);
    return work();
  });
}

/**
 * Runs work whose cost grows with the account, one piece at a time for each account: a hundred such requests at once
 * then take no more memory, and hold others no longer, than one. The body has been read, so a slow line holds no turn.
 */
export const heavy = <T>(ctx: Context, req: Request, work: () => Promise<T>): Promise<T> =>
  inTurn(ctx, req, `${callerOf(req).userId}`, work);

/** For a route that reads no body. Those who are not signed in take turns with each other. */
export const heavyRead =
  (ctx: Context, handle: Handler): Handler =>
  (req, res) =>
    inTurn(ctx, req, `${req.caller?.userId}`, async () => handle(req, res));

const LANES = 8;
let requests = 0;

/** The same for polls and small uploads, which are mostly light, and go side by side up to a point. */
export const mostlyLight = <T>(ctx: Context, req: Request, work: () => Promise<T>): Promise<T> =>
  inTurn(ctx, req, `${callerOf(req).userId} ${(requests = (requests + 1) % LANES)}`, work);

/** How many reads of actions each account has under way. */
const reads = new Map<number, number>();

/**
 * For a read of actions, with its reply. A long one keeps its choice in memory until the last byte is taken, so those
 * go one after the other. Only a read that meets another is measured: a lone poll pays nothing.
 */
export async function longInTurn(
  ctx: Context,
  req: Request,
  since: number,
  answer: () => Promise<void>,
): Promise<void> {
  const { userId } = callerOf(req);
  const others = reads.get(userId) ?? 0;
  reads.set(userId, others + 1);
  try {
    if (others === 0 || !(await hasLongBacklog(ctx.store.db, userId, since))) return await answer();
    await inTurn(ctx, req, `${userId} long`, async () => (req.socket.destroyed ? undefined : answer()));
  } finally {
    const left = reads.get(userId)! - 1;
    if (left > 0) reads.set(userId, left);
    else reads.delete(userId);
  }
}
