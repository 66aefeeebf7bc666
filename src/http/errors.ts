import type { ErrorRequestHandler, Request, Response } from 'express';
import type { Logger } from 'pino';
import { invalid, Refusal } from '../errors.ts';
import { explainFault } from '../storage/faults.ts';
import { sendJson } from './reply.ts';

/** The route's pattern. The path itself may hold a token, and the query a private feed's URL. */
export const routeOf = (req: Request): string | undefined => (req.route as { path?: string } | undefined)?.path;

/** What to tell the caller about an error. A fault of the server is logged, and its details stay here. */
export function refusalFor(error: unknown, req: Request, log: Logger): Refusal {
  const known = error instanceof Refusal ? error : explainFault(error);
  if (known instanceof Refusal && known.status < 500) return known;
  if (error instanceof Error && error.name === 'URIError') return invalid('The path has a broken percent-escape.');
  log.error({ err: error, method: req.method, route: routeOf(req) }, 'A request failed');
  if (known instanceof Refusal) return known;
  return new Refusal(500, 'internal_error', 'The server failed. Its log has the details; try again later.');
}

export function setApiHeaders(res: Response): void {
  res.setHeader('Access-Control-Allow-Origin', '*');
  res.setHeader('Cache-Control', 'no-store');
  res.setHeader('X-Content-Type-Options', 'nosniff');
}

/** Writes an error's body, for an API that does not always speak JSON. */
export type ErrorSender = (res: Response, error: { status: number; code: string; message: string }) => void;

export function apiErrors(log: Logger): ErrorRequestHandler {
  return (error: unknown, req, res, _next) => {
    const { status, code, message, retryAfter } = refusalFor(error, req, log);
    // A cut connection is the only way left to say that the reply is not whole.
    if (res.headersSent) return void res.destroy();
    setApiHeaders(res);
    // mygpoclient answers only a challenge that has a realm.
    if (status === 401 && !res.hasHeader('WWW-Authenticate'))
      res.setHeader('WWW-Authenticate', 'Basic realm="Earmark"');
    if (retryAfter) res.setHeader('Retry-After', retryAfter);
    ((res.locals.sendError as ErrorSender | undefined) ?? sendJson)(res.status(status), { status, code, message });
  };
}
