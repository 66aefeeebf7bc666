import type { Command } from 'commander';
import { hasUsers } from '../accounts/users.ts';
import { isEnabled } from '../config.ts';
import type { Context } from '../context.ts';
import { version } from '../runtime/version.ts';
import { setupWarnings } from '../storage/network-folder.ts';
import { withContext } from './with-context.ts';

/** The listeners stay, since a terminal and a launcher may each send the same signal. */
function stopSignal(): Promise<string> {
  return new Promise((resolve) => {
    for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, () => resolve(signal));
  });
}

/** With the pages on, this follows the link that makes the first admin. */
function firstStep({ config }: Context): string {
  const command = process.env.npm_lifecycle_event === 'start' ? 'npx earmark' : 'earmark';
  return isEnabled(config, 'web')
    ? `Or, without a browser: ${command} user add NAME --admin`
    : `There is no account yet. Add one with: ${command} user add NAME`;
}

async function serve(ctx: Context): Promise<void> {
  const stopping = stopSignal();
  // Loaded here, so that the other commands start without it.
  const { startServer } = await import('../server.ts');
  // Read first, as a failure while listening would leave the process running.
  const isNew = !(await hasUsers(ctx.store.db));
  for (const warning of setupWarnings(ctx.config)) ctx.log.warn(warning);
  const server = await startServer(ctx);
  process.on('SIGHUP', server.reload);
  if (isNew) ctx.log.info(firstStep(ctx));
  const { baseUrl, dataDir } = ctx.config;
  ctx.log.info({ version, url: server.url, host: server.host, dataDir }, `Earmark is listening at ${server.url}`);
  if (!isNew) ctx.log.info(`Point your podcast app's gpodder.net or Nextcloud sync at ${baseUrl ?? server.url}`);

  ctx.log.info({ signal: await stopping }, 'Stopping');
  await server.stop();
}

export function addServeCommand(program: Command): void {
  program
    .command('serve')
    .description('run the server')
    .action(() => {
      // Neither a reload that comes early, nor a log that can no longer be written, may end the server.
      process.on('SIGHUP', () => undefined);
      process.stdout.on('error', () => undefined);
      return withContext(serve, { logTo: process.stdout });
    });
}
