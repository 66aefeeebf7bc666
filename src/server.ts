import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import { type AddressInfo, isIPv6 } from 'node:net';
import { pruneApiSessions } from './accounts/api-sessions.ts';
import { pruneFailures } from './accounts/throttle.ts';
import { createApp } from './app.ts';
import { type Config, isEnabled } from './config.ts';
import type { Context } from './context.ts';
import { codeOf, invalid } from './errors.ts';
import { features } from './features.ts';
import { every, type Stop } from './schedule.ts';

/** How long a stop waits for requests that are under way. */
const GRACE_MS = 8_000;
const IDLE_SOCKET_MS = 120_000;

export interface RunningServer {
  /** Where it can be reached from this machine, without the base path. */
  url: string;
  stop: Stop;
}

const LISTEN_ADVICE: Record<string, string> = {
  EADDRINUSE: 'the port is in use. Stop the other program, or set PORT to a free one',
  EACCES: 'this user may not use that port. Set PORT to 1024 or above',
};

async function listen(server: Server, { host, port }: Config): Promise<string> {
  try {
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    const advice = LISTEN_ADVICE[codeOf(error)] ?? `${codeOf(error)}. Set HOST to an address of this machine`;
    throw invalid(`Cannot listen on ${host}:${port}: ${advice}.`);
  }
  const name = ['0.0.0.0', '::'].includes(host) ? 'localhost' : isIPv6(host) ? `[${host}]` : host;
  return `http://${name}:${(server.address() as AddressInfo).port}`;
}

async function close(server: Server): Promise<void> {
  const sweep = setInterval(() => server.closeIdleConnections(), 50);
  const deadline = setTimeout(() => server.closeAllConnections(), GRACE_MS);
  await once(server.close(), 'close');
  clearInterval(sweep);
  clearTimeout(deadline);
}

async function startBackgroundWork(ctx: Context, url: string): Promise<Stop[]> {
  const stops = [
    every(30, 'last seen', ctx.log, () => ctx.deferred.flush()),
    every(3600, 'sign-in clean-up', ctx.log, () => Promise.all([pruneApiSessions(ctx), pruneFailures(ctx)])),
  ];
  for (const { name, start } of features) {
    if (start && isEnabled(ctx.config, name)) stops.push(await start(ctx, url));
  }
  return stops;
}

export async function startServer(ctx: Context): Promise<RunningServer> {
  const server = createServer({ headersTimeout: 30_000, keepAliveTimeout: 65_000 }, await createApp(ctx));
  server.setTimeout(IDLE_SOCKET_MS);
  const url = await listen(server, ctx.config);
  const stops = await startBackgroundWork(ctx, url).catch(async (error: unknown) => {
    await close(server);
    throw error;
  });
  return { url, stop: async () => void (await Promise.all([close(server), ...stops.map((stop) => stop())])) };
}
