import type { Request } from 'express';
import type { ApiSession } from '../accounts/api-sessions.ts';
import type { Identity } from '../accounts/principal.ts';
import { Refusal } from '../errors.ts';
import type { App } from '../sync/apps/app.ts';

/** Who is behind a signed-in API request. */
export interface Caller extends Identity {
  app: App;
  /** The cookie that came with the request, or the one that its reply sets. */
  session?: ApiSession;
  sessionIsNew?: boolean;
}

declare module 'express-serve-static-core' {
  interface Request {
    caller?: Caller;
  }
}

export const unauthorized = (message: string): Refusal => new Refusal(401, 'unauthorized', message);

export function callerOf(req: Request): Caller {
  if (!req.caller) throw unauthorized('Sign in with your user name and password, or an app password.');
  return req.caller;
}

/** Whether the `:user` in the path is the caller. */
export function ownsPath(req: Request, caller: Caller): boolean {
  const { user } = req.params;
  return typeof user !== 'string' || user.toLowerCase() === caller.name.toLowerCase();
}

export const userAgentOf = (req: Request): string => req.headers['user-agent'] ?? '';
