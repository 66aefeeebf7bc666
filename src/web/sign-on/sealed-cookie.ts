import { parseCookie } from 'cookie';
import type { CookieOptions, Request } from 'express';
import { sameSecret } from '../../accounts/tokens.ts';
import type { Context } from '../../context.ts';
import { invalid } from '../../errors.ts';
import type { Sessions } from '../sessions.ts';

const LIFETIME_SECONDS = 900;

/** Carries a step of a sign-on in the browser, so that a passer-by costs no row and any instance can go on with it. */
export interface SealedCookie<T> {
  write(req: Request, value: T): void;
  /** Refuses one that is missing, altered, too old, or from before the browser signed in or out. */
  read(req: Request): T;
  clear(req: Request): void;
}

export function sealedCookie<T>(ctx: Context, sessions: Sessions, name: string): SealedCookie<T> {
  const options = { path: `${ctx.config.basePath}/sign-on`, httpOnly: true, sameSite: 'lax' } satisfies CookieOptions;
  const sealOf = (req: Request, body: string): string => sessions.seal(req, `${name} ${body}`);
  return {
    write(req, value) {
      const body = Buffer.from(JSON.stringify({ value, at: ctx.now() })).toString('base64url');
      req.res!.cookie(name, `${body}.${sealOf(req, body)}`, {
        ...options,
        secure: req.secure,
        maxAge: LIFETIME_SECONDS * 1000,
      });
    },
    read(req) {
      const [body = '', seal = ''] = parseCookie(req.headers.cookie ?? '')[name]?.split('.') ?? [];
      if (sameSecret(seal, sealOf(req, body))) {
        const { value, at } = JSON.parse(Buffer.from(body, 'base64url').toString()) as { value: T; at: number };
        if (Math.abs(ctx.now() - at) < LIFETIME_SECONDS) return value;
      }
      const place = ctx.config.baseUrl ? ` at ${ctx.config.baseUrl}` : '';
      throw invalid(`This sign-on has run out, or was begun in another browser. Start again${place}.`);
    },
    clear: (req) => void req.res!.clearCookie(name, options),
  };
}
