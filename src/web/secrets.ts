import { parseCookie } from 'cookie';
import type { CookieOptions } from 'express';
import { createHmac } from 'node:crypto';
import { sameSecret } from '../accounts/tokens.ts';
import type { Config } from '../config.ts';
import type { Visit } from './visit.ts';

// A page that answered the form itself would make another secret when it is reloaded. So the form redirects, and the
// secret crosses over in a cookie, since the database may hold only its hash.

/** A new password or link, as views/parts/secret.eta shows it. */
export interface Secret {
  label: string;
  hint: string;
  value: string;
}

const COOKIE = 'earmark_secret';
const SECONDS = 60;

const sign = ({ req }: Visit, text: string): string => createHmac('sha256', req.sessionID).update(text).digest('hex');

const optionsFor = ({ basePath }: Config, { req }: Visit, path: string): CookieOptions => ({
  path: basePath + path,
  httpOnly: true,
  sameSite: 'strict',
  secure: req.secure,
});

export function redirectWithSecret(config: Config, visit: Visit, path: string, secret: Secret): Promise<void> {
  const text = Buffer.from(JSON.stringify(secret)).toString('base64url');
  visit.res.cookie(COOKIE, `${text}.${sign(visit, text)}`, {
    ...optionsFor(config, visit, path),
    maxAge: SECONDS * 1000,
  });
  return visit.redirect(path);
}

/** The secret that was sent on to the page at `path`, once. */
export function takeSecret(config: Config, visit: Visit, path: string): Secret | undefined {
  const [text, signature = ''] = parseCookie(visit.req.headers.cookie ?? '')[COOKIE]?.split('.') ?? [];
  if (!text) return undefined;
  visit.res.clearCookie(COOKIE, optionsFor(config, visit, path));
  if (!sameSecret(signature, sign(visit, text))) return undefined;
  return JSON.parse(Buffer.from(text, 'base64url').toString()) as Secret;
}
