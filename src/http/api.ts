import cors from 'cors';
import type { Request, RequestHandler, Response, Router } from 'express';
import type { Context } from '../context.ts';
import { Refusal } from '../errors.ts';
import { turns } from '../runtime/turns.ts';
import { onDevice } from '../sync/delivery/readers.ts';
import { isDeviceName } from '../sync/devices/names.ts';
import { findDevice } from '../sync/devices/records.ts';
import { logProblem } from '../sync/health/problems.ts';
import { apiAuthentication } from './authentication.ts';
import { callerOf, ownsPath, unauthorized } from './caller.ts';
import { refuseCrossSiteWrite } from './cross-site.ts';
import { type ErrorSender, routeOf, setApiHeaders } from './errors.ts';
import { gatherer } from './gather.ts';
import { mayBeLarge } from './input.ts';
import { readerOf } from './readers.ts';

export type Method = 'get' | 'post' | 'put' | 'patch' | 'delete';

/**
 * - `public`: credentials are not read.
 * - `optional`: anyone, but credentials or a cookie that are sent sign the caller in.
 * - `user`: a password or the API cookie, of the `:user` in the path if there is one.
 * - `token`: the same without the cookie, which is neither read nor set.
 */
export type Access = 'public' | 'optional' | 'user' | 'token';

export type Handler = (req: Request, res: Response) => Promise<void> | void;

export interface Route {
  method: Method;
  path: string;
  access: Access;
  handle: Handler;
  sendError?: ErrorSender;
}

export type Api = Record<Method, (path: string, access: Access, handle: Handler) => void>;

/** Declares some of the API's routes. */
export type Routes = (api: Api, ctx: Context) => void;

export function collectRoutes(ctx: Context, declare: Routes): Route[] {
  const routes: Route[] = [];
  const add =
    (method: Method): Api[Method] =>
    (path, access, handle) =>
      void routes.push({ method, path, access, handle });
  declare({ get: add('get'), post: add('post'), put: add('put'), patch: add('patch'), delete: add('delete') }, ctx);
  return routes;
}

/** Apps seldom show why a sync failed, so the account's log of problems does. */
async function logRefusal(ctx: Context, req: Request, error: unknown): Promise<void> {
  if (!(error instanceof Refusal) || error.status >= 500 || (error.status === 404 && req.method === 'GET')) return;
  const reader = readerOf(req);
  const { device: name } = req.params;
  const device =
    typeof name === 'string' && isDeviceName(name) && (await findDevice(ctx.store.db, reader.userId, name));
  const message = `Refused ${req.method} ${routeOf(req)}: ${error.message}`;
  await logProblem(ctx, device ? onDevice(reader, device.id) : reader, message);
}

/** Gives a route what all share: headers, sign-in, and the log of refusals. */
function routeGuard(ctx: Context): (route: Route) => RequestHandler {
  const authenticate = apiAuthentication(ctx);
  const gather = gatherer();
  const inTurn = turns<number>();
  return ({ method, access, handle, sendError }) =>
    async (req, res) => {
      await gather();
      setApiHeaders(res);
      if (sendError) res.locals.sendError = sendError;
      if (access !== 'public') req.caller = await authenticate(req, res, access !== 'token');
      if (req.caller && method !== 'get') refuseCrossSiteWrite(ctx.config, req);
      if (access === 'public' || access === 'optional') return handle(req, res);
      try {
        const caller = callerOf(req);
        if (!ownsPath(req, caller))
          throw unauthorized(`You are signed in as ${caller.name}. Use that name in the path.`);
        // One large body at a time for each account bounds the memory that it can take.
        await (mayBeLarge(req) ? inTurn(caller.userId, async () => handle(req, res)) : handle(req, res));
      } catch (error) {
        if (req.caller) await logRefusal(ctx, req, error);
        throw error;
      }
    };
}

/** Mounts the routes, with CORS preflights, and a 405 for their paths' other methods. */
export function mountRoutes(router: Router, ctx: Context, routes: Route[]): void {
  const guarded = routeGuard(ctx);
  for (const route of routes) router[route.method](route.path, guarded(route));

  const preflight = cors({ maxAge: 86_400 });
  for (const [path, siblings] of Map.groupBy(routes, (route) => route.path)) {
    const allowed = siblings.map((route) => route.method.toUpperCase()).join(', ');
    router.all(path, (req, res, next) => {
      if (req.method === 'OPTIONS') return preflight(req, res, next);
      res.setHeader('Allow', allowed);
      throw new Refusal(405, 'method_not_allowed', `This route takes ${allowed}.`);
    });
  }
}
