import type { Request, RequestHandler } from 'express';
import { type Configuration, randomNonce, randomState } from 'openid-client';
import { type AuthenticateOptions, Strategy } from 'openid-client/passport';
import type { ProviderIdentity } from '../../accounts/sign-on/identities.ts';
import { discover, identityIn, type ProviderSettings, reasonOf } from '../../accounts/sign-on/provider.ts';
import type { Context } from '../../context.ts';
import { forbidden, invalid, Refusal } from '../../errors.ts';
import { baseUrlOf } from '../../http/addresses.ts';
import type { Sessions } from '../sessions.ts';

declare module 'express-session' {
  interface SessionData {
    /** Where the strategy looks for its checks. They are here only while it runs: a visitor's session is not stored. */
    signOnChecks: Checks;
  }
}

/** The state, the nonce and PKCE's verifier, which the provider's answer must fit. */
export type Checks = Record<string, unknown>;

export interface SignOn {
  /** The provider's page to send the browser to. With `anew`, the person has to sign in there once more. */
  depart(req: Request, anew: boolean): Promise<{ url: string; checks: Checks }>;
  /** Checks the answer that the browser came back with. */
  arrive(req: Request, checks: Checks): Promise<ProviderIdentity>;
}

const CALLBACK_PATH = '/sign-on/callback';

/** Short, so that a provider that has gone down is noticed here, rather than by a browser sent to it. */
const DISCOVERY_SECONDS = 10;
const NEW_SIGN_IN_SECONDS = 120;

class SignOnStrategy extends Strategy {
  override shouldInitiateAuthRequest(req: Request): boolean {
    return req.method === 'POST';
  }

  override authorizationRequestParams(req: Request, options: AuthenticateOptions): URLSearchParams {
    const params = new URLSearchParams(super.authorizationRequestParams(req, options));
    params.set('state', randomState());
    params.set('nonce', randomNonce());
    // Whoever holds the browser can take `prompt` out of the address, but the token is checked against this.
    if (options.prompt) params.set('max_age', String(NEW_SIGN_IN_SECONDS));
    return params;
  }

  /** Hands the provider's address to the caller, where the strategy would redirect to it. */
  override authenticate(
    this: ThisParameterType<Strategy['authenticate']>,
    req: Request,
    options: AuthenticateOptions,
  ): void {
    this.redirect = (url) => this.success({ url });
    super.authenticate(req, options);
  }
}

export function signOnWith(ctx: Context, settings: ProviderSettings, passport: Sessions['passport']): SignOn {
  let known: { at: number; provider: Promise<Configuration> } | undefined;

  /** The provider is first asked when someone signs on, so nothing else depends on its being up. */
  function findProvider(): Promise<Configuration> {
    if (known && Math.abs(ctx.now() - known.at) < DISCOVERY_SECONDS) return known.provider;
    const provider = discover(settings).catch((error: unknown) => {
      ctx.log.warn({ reason: reasonOf(error) }, 'Cannot use the provider at OIDC_ISSUER');
      const message =
        'The sign-on provider does not answer. Try again later, or sign in with a password. Apps go on syncing.';
      throw new Refusal(503, 'provider_unavailable', message);
    });
    known = { at: ctx.now(), provider };
    return provider;
  }

  async function authenticate<T>(req: Request, options: AuthenticateOptions, checks?: Checks): Promise<[T, Checks]> {
    const config = await findProvider();
    const callbackURL = baseUrlOf(ctx.config, req) + CALLBACK_PATH;
    const strategy = new SignOnStrategy(
      { config, callbackURL, scope: 'openid profile', sessionKey: 'signOnChecks' },
      (tokens, done) => void identityIn(config, tokens).then((identity) => void done(null, identity), done),
    );
    req.session.signOnChecks = checks;
    try {
      const outcome = await new Promise<T | false>((resolve, reject) => {
        const finish = (error: Error | null, result: T | false): void => (error ? reject(error) : resolve(result));
        void (passport.authenticate(strategy, options, finish) as RequestHandler)(req, req.res!, reject);
      });
      if (!outcome) throw forbidden('The sign-on was cancelled, or the provider does not let you use this server.');
      return [outcome, req.session.signOnChecks ?? {}];
    } catch (error) {
      if (error instanceof Refusal) throw error;
      ctx.log.warn({ reason: reasonOf(error), address: req.ip }, 'Refused a sign-on');
      throw invalid("The provider's answer was not accepted. Start again. If it goes on, the server's log says why.");
    } finally {
      delete req.session.signOnChecks;
    }
  }

  return {
    async depart(req, anew) {
      const [{ url }, checks] = await authenticate<{ url: string }>(req, anew ? { prompt: 'login' } : {});
      return { url, checks };
    },
    arrive: async (req, checks) => (await authenticate<ProviderIdentity>(req, {}, checks))[0],
  };
}
