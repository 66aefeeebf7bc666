import { parseCookie, stringifySetCookie } from 'cookie';
import type { Request } from 'express';
import { API_SESSION_SECONDS, type ApiSession, tokenOf } from '../accounts/api-sessions.ts';
import type { Config } from '../config.ts';

const NAME = 'sessionid';

export function readApiCookie(req: Request): string | undefined {
  return req.headers.cookie ? parseCookie(req.headers.cookie)[NAME] : undefined;
}

/** Sets the cookie for a session, or with none clears it. */
export function setApiCookie(config: Config, req: Request, session: ApiSession | undefined): void {
  const cookie = stringifySetCookie({
    name: NAME,
    value: session ? tokenOf(session) : '',
    maxAge: session ? API_SESSION_SECONDS : 0,
    // AntennaPod does not return a cookie that has no Path, nor a Secure one over plain HTTP.
    path: config.basePath || '/',
    secure: req.secure,
    httpOnly: true,
    sameSite: 'lax',
  });
  req.res!.setHeader('Set-Cookie', cookie);
}
