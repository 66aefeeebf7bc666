import { type Config, loadConfig } from '../config.ts';
import { closeContext, type Context, openContext } from '../context.ts';
import { loggerTo } from './terminal-log.ts';

/** Runs a command against the database. Logs go to standard error unless told otherwise, to keep its output clean. */
export async function withContext<T>(
  work: (ctx: Context) => Promise<T>,
  { logTo = process.stderr, config = loadConfig() }: { logTo?: NodeJS.WriteStream; config?: Config } = {},
): Promise<T> {
  const ctx = await openContext(config, loggerTo(logTo, config.logLevel));
  try {
    return await work(ctx);
  } finally {
    await closeContext(ctx);
  }
}
