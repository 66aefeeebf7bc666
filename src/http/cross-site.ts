import type { Request } from 'express';
import type { Config } from '../config.ts';
import { forbidden } from '../errors.ts';
import { userAgentOf } from './caller.ts';

const isBrowser = (req: Request): boolean => userAgentOf(req).startsWith('Mozilla/');

function isCrossSite(config: Config, req: Request): boolean {
  const { origin, 'sec-fetch-site': site } = req.headers;
  if (site) return site !== 'same-origin' && site !== 'none';
  if (!origin) return false;
  const host = URL.parse(origin)?.host;
  return host !== req.host && !(config.baseUrl && host === new URL(config.baseUrl).host);
}

/** Our preflight allows no cookies or remembered passwords, so a request that needed one carries neither. */
function neededPreflight(req: Request): boolean {
  const type = req.headers['content-type']?.split(';')[0]!.trim().toLowerCase();
  const { 'sec-fetch-site': site, 'sec-fetch-mode': mode } = req.headers;
  // Over plain HTTP a browser names neither, but only a script's GET has an Origin, by which this one was known.
  if (req.method === 'GET' || req.method === 'HEAD') return mode === 'cors' || !(site ?? mode);
  return req.method !== 'POST' || /^application\/(json|xml)$|^text\/(xml|x-opml)$/.test(type ?? '');
}

/** Refuses a change that another site could have made with what the browser adds by itself. */
export function refuseCrossSiteWrite(config: Config, req: Request): void {
  if (!isCrossSite(config, req)) return;
  const scheme = req.headers.authorization?.split(' ', 1)[0]!.toLowerCase();
  // Cardo is no browser, though it sends an Origin.
  const isApp = !isBrowser(req) && !req.headers['sec-fetch-site'];
  if (scheme === 'bearer' || (scheme === 'basic' && (isApp || neededPreflight(req)))) return;
  throw forbidden('Another site may change data only with an Authorization header and Content-Type: application/json.');
}

/** Any page can load JSONP with the browser's cookie, and read it. */
export function refuseForeignJsonp(req: Request): void {
  if (req.caller && isBrowser(req) && req.headers['sec-fetch-site'] !== 'same-origin') {
    throw forbidden('Signed-in JSONP is not served to other sites. Ask for .json with an Authorization header.');
  }
}
