import type { RequestHandler } from 'express';
import type { Logger } from 'pino';
import { routeOf } from './errors.ts';

export function requestLog(log: Logger): RequestHandler {
  return (req, res, next) => {
    const start = performance.now();
    res.once('close', () => {
      const { method, caller } = req;
      const ms = Math.round(performance.now() - start);
      log.debug({ method, route: routeOf(req), status: res.statusCode, ms, user: caller?.name }, 'Answered a request');
    });
    next();
  };
}
