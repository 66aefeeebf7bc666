import type { Config } from '../../config.ts';
import { createLogger } from '../../runtime/log.ts';
import { trustedTime } from '../../runtime/wall-clock.ts';
import { inspect } from '../../storage/inspect.ts';
import { connectPostgres } from '../../storage/open.ts';
import { databasePath } from '../../storage/sqlite.ts';
import { failure, type Finding, ok, warning } from './finding.ts';

/** No release of Earmark is older. */
const EARLIEST = Date.UTC(2026, 0, 1) / 1000;
/** An account's clock gains two seconds a write, so an import can put it some way ahead. */
const TOLERANCE = 3600;
const KEEP_RIGHT = 'and keep it right: timedatectl set-ntp true';

/** The latest stamp of any account, or null without accounts. */
async function latestStamp({ dataDir, databaseUrl }: Config): Promise<number | null> {
  if (!databaseUrl) {
    return inspect(
      databasePath(dataDir),
      (connection) => connection.prepare('select max(clock) from users').pluck().get() as number | null,
    );
  }
  const store = await connectPostgres(databaseUrl, createLogger('silent', process.stderr));
  const query = store.db.selectFrom('users').select((eb) => eb.fn.max('clock').as('stamp'));
  return (await query.executeTakeFirstOrThrow().finally(() => store.close())).stamp;
}

export async function checkClock(config: Config, now: number): Promise<Finding> {
  const reading = `It reads ${new Date(now * 1000).toISOString().replace('.000', '')}`;
  if (trustedTime(now) < EARLIEST) return failure(`${reading}, which cannot be right.`, `Set the time, ${KEEP_RIGHT}`);
  // A database that cannot be read has its own finding.
  const behind = ((await latestStamp(config).catch(() => null)) ?? 0) - now;
  if (behind > TOLERANCE) {
    return warning(
      `${reading}, ${Math.round(behind / 3600)} h before the latest change in the database.`,
      `If that is wrong: set the time, ${KEEP_RIGHT}`,
    );
  }
  return ok(`${reading}.`);
}
