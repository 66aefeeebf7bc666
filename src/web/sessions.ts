import { parseCookie } from 'cookie';
import type { CookieOptions, Request, RequestHandler, Response } from 'express';
import session, { type SessionData, Store } from 'express-session';
import { createHmac } from 'node:crypto';
import { callbackify, promisify } from 'node:util';
import passport from 'passport';
import { Strategy as LocalStrategy } from 'passport-local';
import * as stored from '../accounts/browser-sessions.ts';
import { type Identity, identityOf } from '../accounts/principal.ts';
import { passwordCheck } from '../accounts/sign-in.ts';
import { hasPassword } from '../accounts/sign-on/identities.ts';
import { randomToken } from '../accounts/tokens.ts';
import { findUserById } from '../accounts/users.ts';
import type { Context } from '../context.ts';
import { forbidden } from '../errors.ts';
import { userAgentOf } from '../http/caller.ts';
import { browserName } from './browser-name.ts';
import { isConfirmed } from './sign-on/confirmation.ts';

/** The form that takes back what a notice tells of. */
export interface Undo {
  action: string;
  fields?: Record<string, string | number>;
}

declare module 'express-session' {
  interface SessionData {
    /** Shown once, on the next page. */
    notice: string;
    undo?: Undo;
    /** The zone of the last visit, unless that was UTC. It is only for the warm-up. */
    timeZone?: string;
  }
}

export interface Sessions {
  /** For other strategies. One that is run by another instance leaves the request unable to sign in. */
  passport: passport.Authenticator;
  /** Reads the browser's cookie, and says who is signed in. */
  resume(req: Request, res: Response): Promise<Identity | undefined>;
  /** Checks the sign-in form. */
  authenticate(req: Request, username: string, password: string): Promise<Identity | undefined>;
  /**
   * Checks the password of someone who is signed in. Wrong ones are slowed in the same way.
   * Someone who has none must just have signed on anew.
   */
  confirm(req: Request, user: Identity, password: string): Promise<boolean>;
  /** Starts a session under a new cookie id. */
  signIn(req: Request, identity: Identity): Promise<void>;
  signOut(req: Request): Promise<void>;
  /** What this browser's forms have to send back. */
  formToken(req: Request): string;
  /** A signature of some text, which holds only for this browser until it signs in or out. */
  seal(req: Request, text: string): string;
}

const SESSION_COOKIE = 'earmark_session';
/** Binds the forms of someone who is not signed in to their browser, without a row for each passer-by. */
const VISITOR_COOKIE = 'earmark_visitor';

class DatabaseStore extends Store {
  readonly #ctx: Context;

  constructor(ctx: Context) {
    super();
    this.#ctx = ctx;
  }

  get(sid: string, done: (error: unknown, data?: SessionData) => void): void {
    stored
      .readBrowserSession(this.#ctx, sid)
      .then((data) => done(null, data ? (JSON.parse(data) as SessionData) : undefined), done);
  }

  set(sid: string, data: SessionData, done: (error?: unknown) => void = () => undefined): void {
    callbackify(stored.saveBrowserSession)(this.#ctx, sid, JSON.stringify(data), done);
  }

  destroy(sid: string, done: (error?: unknown) => void = () => undefined): void {
    callbackify(stored.dropBrowserSession)(this.#ctx, sid, done);
  }
}

/** Runs a middleware to its end. */
export const run = (middleware: RequestHandler, req: Request): Promise<void> =>
  new Promise((resolve, reject) => {
    void middleware(req, req.res!, (error?: unknown) => (error instanceof Error ? reject(error) : resolve()));
  });

export async function browserSessions(ctx: Context): Promise<Sessions> {
  const { basePath } = ctx.config;
  const secret = await stored.browserSecret(ctx);
  const checkPassword = passwordCheck(ctx);
  const cookie = { path: basePath || '/', httpOnly: true, sameSite: 'lax' } satisfies CookieOptions;
  const attempt = (req: Request, name: string, password: string, signedIn = false): Promise<Identity | undefined> =>
    checkPassword({ name, password, signedIn, address: req.ip ?? '', userAgent: userAgentOf(req) });

  const authenticator = new passport.Passport();
  authenticator.use(
    new LocalStrategy({ passReqToCallback: true }, (req, name, password, done) => {
      attempt(req, name, password).then((identity) => done(null, identity ?? false), done);
    }),
  );
  authenticator.serializeUser((user, done) => done(null, (user as Identity).userId));
  authenticator.deserializeUser((id: number, done) => {
    findUserById(ctx.store.db, id).then((user) => done(null, user ? identityOf(user) : false), done);
  });
  const middlewares = [
    session({
      name: SESSION_COOKIE,
      secret,
      store: new DatabaseStore(ctx),
      resave: false,
      saveUninitialized: false,
      rolling: true,
      cookie: { ...cookie, secure: 'auto', maxAge: stored.BROWSER_SESSION_SECONDS * 1000 },
    }),
    authenticator.initialize(),
    authenticator.session() as RequestHandler,
  ];

  function visitorId(req: Request): string {
    const id = parseCookie(req.headers.cookie ?? '')[VISITOR_COOKIE] ?? randomToken();
    req.res!.cookie(VISITOR_COOKIE, id, { ...cookie, secure: req.secure });
    return id;
  }

  const seal = (req: Request, text: string): string =>
    createHmac('sha256', secret)
      .update(req.user ? `${text} of session ${req.sessionID}` : `${text} of visitor ${visitorId(req)}`)
      .digest('base64url');

  return {
    passport: authenticator,
    async resume(req) {
      // express-session looks for the cookie's path here, and a proxy may have taken the sub-path off.
      req.originalUrl = basePath + req.url;
      for (const middleware of middlewares) await run(middleware, req);
      return (req.user as Identity | undefined) ?? undefined;
    },
    authenticate: (req, username, password) =>
      new Promise((resolve, reject) => {
        req.body = { username, password };
        // Passport would fall back on the query, where a password does not belong.
        if (!username || !password) return resolve(undefined);
        const finish = (error: Error | null, identity?: Identity | false): void =>
          error ? reject(error) : resolve(identity || undefined);
        void (authenticator.authenticate('local', finish) as RequestHandler)(req, req.res!, reject);
      }),
    async confirm(req, user, password) {
      if (await hasPassword(ctx.store.db, user.userId))
        return (await attempt(req, user.name, password, true)) !== undefined;
      if (!isConfirmed(ctx, req))
        throw forbidden('First confirm that it is you, at the sign-on provider. Nothing was changed.');
      return true;
    },
    async signIn(req, identity) {
      await promisify<Identity>(req.logIn.bind(req))(identity);
      const browser = browserName(userAgentOf(req));
      await stored.startBrowserSession(ctx, identity, {
        sid: req.sessionID,
        browser,
        data: JSON.stringify(req.session),
      });
    },
    async signOut(req) {
      await promisify(req.session.destroy.bind(req.session))();
      req.res!.clearCookie(SESSION_COOKIE, cookie);
    },
    formToken: (req) => seal(req, 'form'),
    seal,
  };
}
