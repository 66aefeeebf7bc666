import type { Request } from 'express';
import type { Context } from '../context.ts';
import type { Handler } from '../http/api.ts';
import { callerOf } from '../http/caller.ts';

/**
 * Runs work whose cost grows with the account, one piece at a time for each account: a hundred such requests at once
 * then take no more memory, and hold others no longer, than one. The body has been read, so a slow line holds no turn.
 */
export const heavy = <T>(ctx: Context, req: Request, work: () => Promise<T>): Promise<T> =>
  ctx.inTurn(`${callerOf(req).userId}`, work);

/** For a route that reads no body. Those who are not signed in take turns with each other. */
export const heavyRead =
  (ctx: Context, handle: Handler): Handler =>
  (req, res) =>
    ctx.inTurn(`${req.caller?.userId}`, async () => handle(req, res));

const LANES = 8;
let requests = 0;

/** The same for polls and small uploads, which are mostly light, and go side by side up to a point. */
export const mostlyLight = <T>(ctx: Context, req: Request, work: () => Promise<T>): Promise<T> =>
  ctx.inTurn(`${callerOf(req).userId} ${(requests = (requests + 1) % LANES)}`, work);
