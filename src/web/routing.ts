import type { Request, RequestHandler, Router } from 'express';
import type { Identity } from '../accounts/principal.ts';
import type { Context } from '../context.ts';
import type { LinkCheck } from '../directory/outside/links.ts';
import { forbidden, notFound, Refusal } from '../errors.ts';
import type { Feature } from '../http/feature.ts';
import { param, queryText } from '../http/input.ts';
import { type FormReader, readForm } from './forms.ts';
import { readStreamedUpload, readUpload } from './multipart.ts';
import type { Sessions } from './sessions.ts';
import type { Render } from './templates.ts';
import type { OpenVisit, Visit } from './visit.ts';

type Access = 'public' | 'user' | 'admin';

export type UserVisit = Visit & { user: Identity };
export type Page<V = UserVisit> = (visit: V) => Promise<void> | void;

/** Every form is checked for its token. If its handler refuses, `retry` shows the form again with the reason. */
export interface PageRouter<V> {
  get(path: string, show: Page<V>): void;
  post(path: string, handle: Page<V>, retry?: Page<V>): void;
  /** A form with a file. */
  upload(path: string, handle: Page<V>, retry?: Page<V>): void;
  /** A form that ends with a file too large for memory. */
  stream(path: string, handle: Page<V>, retry?: Page<V>): void;
}

/** The routers for anyone, for someone who is signed in, and for an admin. */
export interface Pages {
  public: PageRouter<Visit>;
  user: PageRouter<UserVisit>;
  admin: PageRouter<UserVisit>;
}

/** Declares some of the site's pages. */
export type PageRoutes = (
  pages: Pages,
  ctx: Context,
  site: { sessions: Sessions; features: Feature[]; render: Render; checkLink: LinkCheck },
) => void;

/** A row's id, or undefined for text that is none. */
export const toId = (text: string | undefined): number | undefined =>
  /^\d{1,15}$/.test(text ?? '') ? Number(text) : undefined;

export function idOf(req: Request): number {
  const id = toId(param(req, 'id'));
  if (id === undefined) throw notFound('There is no page at this address.');
  return id;
}

export const pageOf = (req: Request): number => toId(queryText(req, 'page')?.slice(0, 9)) || 1;

/** The items of the page that is asked for, with what views/parts/pager.eta needs. */
export function paged<T>(req: Request, all: T[], size: number): { items: T[]; page: number; hasMore: boolean } {
  const page = pageOf(req);
  return { items: all.slice((page - 1) * size, page * size), page, hasMore: all.length > page * size };
}

async function submit<V extends Visit>(visit: V, handle: Page<V>, retry?: Page<V>): Promise<void> {
  try {
    await handle(visit);
  } catch (error) {
    if (!retry || !(error instanceof Refusal) || error.status >= 500) throw error;
    if (error.retryAfter) visit.res.setHeader('Retry-After', error.retryAfter);
    visit.res.status(error.status);
    visit.error = error.message;
    await retry(visit);
  }
}

export function pageRouter(router: Router, openVisit: OpenVisit): Pages {
  function routerFor<V extends Visit>(access: Access): PageRouter<V> {
    const guarded =
      (page: Page<V>): RequestHandler =>
      async (req, res) => {
        const visit = await openVisit(req, res);
        if (access !== 'public' && !visit.user) {
          const returns = req.method === 'GET' && req.url !== '/';
          return visit.redirect(returns ? `/login?next=${encodeURIComponent(req.url)}` : '/login');
        }
        if (access === 'admin' && !visit.user?.admin) throw forbidden('Only an admin can do this.');
        await page(visit as V);
      };
    const poster =
      (read: FormReader): PageRouter<V>['post'] =>
      (path, handle, retry) => {
        const page: Page<V> = async (visit) => {
          visit.accept(await read(visit.req));
          await submit(visit, handle, retry);
        };
        router.post(path, guarded(page));
      };
    return {
      get: (path, show) => void router.get(path, guarded(show)),
      post: poster(readForm),
      upload: poster(readUpload),
      stream: poster(readStreamedUpload),
    };
  }
  return { public: routerFor('public'), user: routerFor('user'), admin: routerFor('admin') };
}
