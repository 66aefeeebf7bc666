import type { Request, Response } from 'express';
import helmet from 'helmet';
import { promisify } from 'node:util';
import type { Identity } from '../accounts/principal.ts';
import { sameSecret } from '../accounts/tokens.ts';
import type { Context } from '../context.ts';
import { forbidden } from '../errors.ts';
import { UTC } from '../formats/time-zone.ts';
import { send } from '../http/reply.ts';
import { emptyForm, type Form } from './forms.ts';
import { navigationFor } from './navigation.ts';
import { run, type Sessions, type Undo } from './sessions.ts';
import type { Render } from './templates.ts';
import { zoneOfVisit } from './time-zone.ts';

/** One request for a page. Its paths leave out the base path. */
export interface Visit {
  req: Request;
  res: Response;
  user?: Identity;
  /** The zone that dates are shown in. */
  timeZone: string;
  form: Form;
  /** Why the form was refused. */
  error?: string;
  /** Takes a posted form, unless it lacks this browser's token. */
  accept(form: Form): void;
  /** `section` is the path of the navigation entry that the page belongs to. */
  render(view: string, data: { title: string; section?: string } & Record<string, unknown>): void;
  /** The notice is shown on the next page. */
  redirect(path: string, notice?: string, undo?: Undo): Promise<void>;
}

export type OpenVisit = (req: Request, res: Response) => Promise<Visit>;

const SELF = ["'self'"];
const NONE = ["'none'"];
/** The one style that Turbo adds to a page, for its progress bar. */
const TURBO_STYLE = "'sha256-WAyOw4V+FqDc35lQPyRADLBWbuNK8ahvYEaQIYF1+Ps='";

const securityHeaders = helmet({
  contentSecurityPolicy: {
    useDefaults: false,
    directives: {
      defaultSrc: NONE,
      styleSrc: [...SELF, TURBO_STYLE],
      scriptSrc: SELF,
      imgSrc: SELF,
      formAction: SELF,
      baseUri: NONE,
      frameAncestors: NONE,
    },
  },
  referrerPolicy: { policy: 'same-origin' },
  xFrameOptions: { action: 'deny' },
  // These three would bind the whole host, which may serve more than Earmark, or need HTTPS.
  strictTransportSecurity: false,
  crossOriginOpenerPolicy: false,
  originAgentCluster: false,
});

/** Lets a signed-in page play media and report on it. Media URLs redirect from host to host, so no list of hosts would do. */
function allowPlayer(res: Response): void {
  const policy = String(res.getHeader('Content-Security-Policy'));
  res.setHeader('Content-Security-Policy', `${policy};media-src http: https:;connect-src 'self'`);
}

export const isFromAnotherSite = (req: Request): boolean =>
  ['cross-site', 'same-site'].includes(req.get('sec-fetch-site') ?? '');

/** A path on this site to return to. Anything else gives the fallback. */
export function localPath(text: string | undefined, fallback: string): string {
  const origin = 'http://earmark.invalid';
  const url = text?.startsWith('/') ? URL.parse(text, origin) : null;
  return url?.origin === origin && !url.pathname.startsWith('//') ? url.pathname + url.search + url.hash : fallback;
}

export function visitOpener(ctx: Context, sessions: Sessions, render: Render): OpenVisit {
  const { config } = ctx;
  return async (req, res) => {
    await run(securityHeaders, req);
    res.setHeader('Cache-Control', 'no-store');
    const user = await sessions.resume(req, res);
    if (user) allowPlayer(res);
    const timeZone = await zoneOfVisit(ctx, req, user?.userId);
    if (user) req.session.timeZone = timeZone === UTC ? undefined : timeZone;
    const visit: Visit = {
      req,
      res,
      user,
      timeZone,
      form: emptyForm,
      accept(form) {
        if (isFromAnotherSite(req) || !sameSecret(form.text('_csrf'), sessions.formToken(req))) {
          throw forbidden(
            'This form is out of date, or came from another site. Go back, reload the page and try again.',
          );
        }
        visit.form = form;
      },
      render(view, data) {
        const { notice, undo } = req.session;
        delete req.session.notice;
        delete req.session.undo;
        // The browser's own timer would go off on whichever page Turbo had gone to since.
        const reloads = res.hasHeader('Refresh') && !req.get('x-turbo-request-id');
        const { form, error } = visit;
        const navigation = user && navigationFor(config, user);
        const common = {
          user,
          form,
          error,
          notice,
          undo,
          reloads,
          navigation,
          here: req.url,
          csrf: sessions.formToken(req),
        };
        send(res, 'text/html; charset=utf-8', render(view, { ...common, ...data, timeZone: visit.timeZone }));
      },
      async redirect(path, notice, undo) {
        if (notice) {
          Object.assign(req.session, { notice, undo });
          // A browser follows a redirect as soon as it has the headers.
          await promisify(req.session.save.bind(req.session))();
        }
        res
          .status(req.method === 'POST' ? 303 : 302)
          .location(config.basePath + path)
          .end();
      },
    };
    return visit;
  };
}
