import type { Request, RequestHandler } from 'express';
import type { Config } from '../config.ts';

/** The server's public address, sub-path included, with no trailing slash. */
export function baseUrlOf(config: Config, req: Request): string {
  if (config.baseUrl) return config.baseUrl;
  return URL.parse(`${req.secure ? 'https' : 'http'}://${req.host ?? ''}`)?.origin ?? `http://localhost:${config.port}`;
}

/** Gives the routes one form of each path: no doubled slash, and no sub-path, whether or not a proxy took it off. */
export function normalizePath({ basePath }: Config): RequestHandler {
  return (req, _res, next) => {
    const pathEnd = req.url.includes('?') ? req.url.indexOf('?') : req.url.length;
    let path = req.url.slice(0, pathEnd).replace(/^https?:\/\/[^/]*|\/{2,}/g, (match) => (match[0] === '/' ? '/' : ''));
    if (basePath && (path === basePath || path.startsWith(`${basePath}/`))) path = path.slice(basePath.length);
    req.url = (path || '/') + req.url.slice(pathEnd);
    next();
  };
}
