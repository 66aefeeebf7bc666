import express, { type Express, type Request } from 'express';
import type { Context } from '../context.ts';

/** Tells the doctor, which asks through the proxy, what the server made of it. */
export const UNTRUSTED_HEADER = 'Earmark-Untrusted-Proxy';

const PROXY_HEADERS = ['x-forwarded-for', 'x-forwarded-proto', 'x-forwarded-host'];
/** Any caller can send those headers, and must not be able to fill the log. */
const MOST_REPORTED = 5;

type Trust = (address: string | undefined, hop: number) => boolean;

/** A socket that takes both families shows an IPv4 caller as ::ffff:192.0.2.1. */
const plainAddress = (address: string | undefined): string | undefined => address?.replace(/^::ffff:(?=\d+\.)/, '');

const warningAbout = (address: string): string =>
  `Requests from ${address} carry a proxy's headers, which are ignored, so its callers share one address and seem to ` +
  `use plain HTTP. If that is your proxy, set TRUST_PROXY=${address}`;

/** Applies TRUST_PROXY, and says once of each proxy that it leaves out. */
export function trustProxies(app: Express, { config, log }: Context): void {
  app.set('trust proxy', config.trustProxy);
  Object.defineProperty(app.request, 'ip', {
    get(this: Request) {
      return plainAddress(Reflect.get(express.request, 'ip', this));
    },
  });

  const isTrusted = app.get('trust proxy fn') as Trust;
  const untrusted = new Set<string>();
  app.locals.untrustedProxies = untrusted;
  app.use((req, res, next) => {
    const address = PROXY_HEADERS.some((name) => name in req.headers) && plainAddress(req.socket.remoteAddress);
    if (!address || isTrusted(address, 0)) return next();
    res.setHeader(UNTRUSTED_HEADER, 'true');
    if (!untrusted.has(address) && untrusted.size < MOST_REPORTED) {
      untrusted.add(address);
      log.warn(warningAbout(address));
    }
    next();
  });
}

export const proxyWarnings = (req: Request): string[] =>
  [...(req.app.locals.untrustedProxies as Set<string>)].map(warningAbout);
