import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { type AddressInfo, isIPv6 } from 'node:net';
import { pruneApiSessions } from './accounts/api-sessions.ts';
import { trimAccounts } from './accounts/quotas/trim.ts';
import { pruneFailures } from './accounts/throttle.ts';
import { createApp } from './app.ts';
import { type Config, isEnabled } from './config.ts';
import type { Context } from './context.ts';
import { codeOf, invalid } from './errors.ts';
import type { Feature } from './http/feature.ts';
import { classesFor } from './http/prototypes.ts';
import { loadFeatures } from './routes.ts';
import { every, type Stop } from './runtime/timers.ts';
import { readKeyPair, reloadKeyPair } from './runtime/tls.ts';
import { startDailyBackups } from './transfer/backup-schedule.ts';

/** How long a stop waits for requests that are under way. */
const GRACE_MS = 8_000;
const IDLE_SOCKET_MS = 120_000;

export interface RunningServer {
  /** Where it can be reached from this machine, without the base path. */
  url: string;
  /** The address that it is bound to. */
  host: string;
  /** Reads the certificate and its key again, for new connections. */
  reload: () => void;
  stop: Stop;
}

const LISTEN_ADVICE: Record<string, string> = {
  EADDRINUSE: 'the port is in use. Stop the other program, or set PORT to a free one',
  EACCES: 'this user may not use that port. Set PORT to 1024 or above',
};

async function listen(server: Server, { host, port, tls }: Config): Promise<string> {
  try {
    // Given no host, Node takes both families, or IPv4 alone on a machine without IPv6.
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    const advice = LISTEN_ADVICE[codeOf(error)] ?? `${codeOf(error)}. Set HOST to an address of this machine`;
    throw invalid(`Cannot listen on ${host ?? '*'}:${port}: ${advice}.`);
  }
  const name = !host || ['0.0.0.0', '::'].includes(host) ? 'localhost' : isIPv6(host) ? `[${host}]` : host;
  return `${tls ? 'https' : 'http'}://${name}:${(server.address() as AddressInfo).port}`;
}

async function close(server: Server): Promise<void> {
  const sweep = setInterval(() => server.closeIdleConnections(), 50);
  const deadline = setTimeout(() => server.closeAllConnections(), GRACE_MS);
  await once(server.close(), 'close');
  clearInterval(sweep);
  clearTimeout(deadline);
}

async function startBackgroundWork(ctx: Context, features: Feature[], url: string): Promise<Stop[]> {
  const stops = [
    every(30, 'last seen', ctx.log, () => ctx.deferred.flush()),
    every(3600, 'sign-in clean-up', ctx.log, () =>
      Promise.all([pruneApiSessions(ctx), pruneFailures(ctx), trimAccounts(ctx)]),
    ),
    startDailyBackups(ctx),
  ];
  for (const { name, start } of features) {
    if (start && isEnabled(ctx.config, name)) stops.push(await start(ctx, url));
  }
  return stops;
}

async function buildServer(ctx: Context, features: Feature[]): Promise<{ server: Server; reload: () => void }> {
  const { tls } = ctx.config;
  const app = await createApp(ctx, features);
  const options = { ...classesFor(app), headersTimeout: 30_000, keepAliveTimeout: 65_000 };
  if (!tls)
    return { server: createServer(options, app), reload: () => ctx.log.info('There is no certificate to reload') };
  // A stop cannot close a connection before its handshake has ended.
  const server = createSecureServer({ ...options, handshakeTimeout: GRACE_MS, ...readKeyPair(tls).pem }, app);
  return { server, reload: () => reloadKeyPair(server, tls, ctx.log) };
}

export async function startServer(ctx: Context): Promise<RunningServer> {
  const features = await loadFeatures();
  const { server, reload } = await buildServer(ctx, features);
  server.setTimeout(IDLE_SOCKET_MS);
  const url = await listen(server, ctx.config);
  const stops = await startBackgroundWork(ctx, features, url).catch(async (error: unknown) => {
    await close(server);
    throw error;
  });
  const host = (server.address() as AddressInfo).address;
  return {
    url,
    host,
    reload,
    stop: async () => void (await Promise.all([close(server), ...stops.map((stop) => stop())])),
  };
}
