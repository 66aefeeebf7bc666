import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { readdir, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { hasUsers } from '../accounts/users.ts';
import type { Context } from '../context.ts';
import { isPresent } from '../runtime/access.ts';
import { ownCommand } from '../runtime/own-command.ts';
import { every, type Stop } from '../runtime/timers.ts';
import { makeBackupFolder } from '../storage/files.ts';
import { isDraft } from '../storage/snapshot.ts';

const RETRY_MS = 3_600_000;
const ABANDONED_MS = 86_400_000;

const isDailyBackup = (name: string): boolean => /^daily-\d{4}-\d\d-\d\d\.db$/.test(name);

/** A process of its own keeps the copying and checking off the server's event loop. */
async function runBackupCommand(dataDir: string, file: string, signal?: AbortSignal): Promise<void> {
  const [program, args] = ownCommand('backup');
  const env = { ...process.env, DATA_DIR: dataDir, DATABASE_URL: '' };
  await promisify(execFile)(program, [...args, file], { env, signal });
}

/** A backup that was killed leaves its draft behind. */
async function removeAbandonedDrafts(folder: string): Promise<void> {
  for (const name of (await readdir(folder)).filter(isDraft)) {
    const path = join(folder, name);
    if (Date.now() - (await stat(path)).mtimeMs > ABANDONED_MS) await rm(path, { force: true });
  }
}

/** Takes the day's backup if it is missing, and only then removes the oldest. */
export async function takeDailyBackup({ config, store, log, now }: Context, signal?: AbortSignal): Promise<void> {
  if (config.databaseUrl || config.backupKeep === 0) return;
  const today = `daily-${new Date(now() * 1000).toISOString().slice(0, 10)}.db`;
  const file = join(config.backupDir, today);
  // Copies of a database that was lost and made anew must not push out the good ones.
  if (existsSync(file) || !(await hasUsers(store.db))) return;
  const folder = makeBackupFolder(config.backupDir);
  await removeAbandonedDrafts(folder);
  await runBackupCommand(config.dataDir, file, signal);
  log.info({ file }, 'Took the daily backup');

  // Today's stays even if a wrong clock has made it look the oldest.
  const others = (await readdir(folder)).filter((name) => isDailyBackup(name) && name !== today);
  const newestFirst = others.sort().reverse();
  for (const name of newestFirst.slice(config.backupKeep - 1)) await rm(join(folder, name), { force: true });
}

export function startDailyBackups(ctx: Context): Stop {
  const stopping = new AbortController();
  let retryAt = 0;
  const stop = every(60, 'daily backup', ctx.log, async () => {
    if (performance.now() < retryAt) return;
    await takeDailyBackup(ctx, stopping.signal).catch((error: unknown) => {
      retryAt = performance.now() + RETRY_MS;
      if (!stopping.signal.aborted) throw error;
    });
  });
  return () => {
    stopping.abort();
    return stop();
  };
}

/** When the newest daily backup was written, in Unix seconds, or 0 if there is none. */
export async function lastDailyBackup(folder: string): Promise<number> {
  const newest = isPresent(folder) && (await readdir(folder)).filter(isDailyBackup).sort().at(-1);
  return newest ? Math.floor((await stat(join(folder, newest))).mtimeMs / 1000) : 0;
}
