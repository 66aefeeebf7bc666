import type { Request, Response } from 'express';
import passport from 'passport';
import { Strategy as CustomStrategy } from 'passport-custom';
import { type ApiSession, newApiSession, openApiSession } from '../accounts/api-sessions.ts';
import { checkAppPassword, noteAppPasswordUse } from '../accounts/app-passwords.ts';
import type { Identity } from '../accounts/principal.ts';
import { passwordCheck } from '../accounts/sign-in.ts';
import { findUser } from '../accounts/users.ts';
import type { Context } from '../context.ts';
import type { App } from '../sync/apps/app.ts';
import { identifyApp } from '../sync/apps/index.ts';
import { logRefusedSignIn } from '../sync/health/problems.ts';
import { readApiCookie, setApiCookie } from './api-cookie.ts';
import { type Credentials, parseAuthorization } from './authorization.ts';
import { type Caller, unauthorized, userAgentOf } from './caller.ts';

/** Finds who is calling, if anyone. Wrong credentials are refused. */
export type Authenticate = (req: Request, res: Response, useCookie: boolean) => Promise<Caller | undefined>;

const isSamePassword = (a: Identity, b: Identity): boolean =>
  a.userId === b.userId && a.appPasswordId === b.appPasswordId;

export function apiAuthentication(ctx: Context): Authenticate {
  const checkPassword = passwordCheck(ctx);

  async function checkCredentials(
    req: Request,
    given: Credentials,
    cookie?: ApiSession,
  ): Promise<Identity | undefined> {
    const byAppPassword = await checkAppPassword(ctx, given.password);
    if (given.scheme === 'bearer') return byAppPassword;
    const name = given.name.toLowerCase();
    if (byAppPassword?.name.toLowerCase() === name) return byAppPassword;
    const signedIn = cookie?.identity.name.toLowerCase() === name && cookie.identity.appPasswordId === null;
    return checkPassword({ ...given, address: req.ip ?? '', userAgent: userAgentOf(req), signedIn });
  }

  /** An outdated password is the commonest reason why an app stops syncing, so its owner gets to see it. */
  async function refuse(given: Credentials, app: App, address?: string): Promise<never> {
    const user = given.scheme === 'basic' ? await findUser(ctx.store.db, given.name) : undefined;
    ctx.log.warn({ user: user?.name, address, app: app.name }, 'Refused a sign-in');
    // Not awaited, so that the time taken does not tell which names exist.
    if (user) void logRefusedSignIn(ctx, user.id, app);
    throw unauthorized('The user name or password is wrong, or the account is disabled.');
  }

  async function identify(req: Request, useCookie: boolean): Promise<Caller | undefined> {
    const app = identifyApp(userAgentOf(req));
    const token = useCookie ? readApiCookie(req) : undefined;
    const session = token ? await openApiSession(ctx, token, app.name) : undefined;
    const given = parseAuthorization(req.headers.authorization);
    if (!given) return session && { ...session.identity, app, session };

    const identity = (await checkCredentials(req, given, session)) ?? (await refuse(given, app, req.ip));
    if (!useCookie) return { ...identity, app };
    if (session && isSamePassword(session.identity, identity)) return { ...identity, app, session };
    // mygpoclient sends its password only three times, and then relies on a cookie.
    const fresh = newApiSession(ctx, identity, app.name);
    setApiCookie(ctx.config, req, fresh);
    return { ...identity, app, session: fresh, sessionIsNew: true };
  }

  const strategy = (useCookie: boolean): passport.Strategy =>
    new CustomStrategy((req, done) => void identify(req, useCookie).then((caller) => done(null, caller), done));
  const authenticator = new passport.Passport().use('header', strategy(false)).use('header-or-cookie', strategy(true));

  return (req, res, useCookie) =>
    new Promise((resolve, reject) => {
      const finish = (error: Error | null, caller?: Caller | false): void => {
        if (error) return reject(error);
        if (caller && caller.appPasswordId !== null) noteAppPasswordUse(ctx, caller.appPasswordId);
        resolve(caller || undefined);
      };
      const run = authenticator.authenticate(useCookie ? 'header-or-cookie' : 'header', finish) as (
        ...args: [Request, Response, typeof reject]
      ) => void;
      run(req, res, reject);
    });
}
