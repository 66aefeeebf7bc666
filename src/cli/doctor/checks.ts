import type { Config } from '../../config.ts';
import { failureLine } from '../failure.ts';
import { checkBaseUrl, checkCertificate, checkSettings } from './address.ts';
import { checkClock } from './clock.ts';
import { checkBackups, checkDatabase, checkDataFolder, checkDiskSpace } from './data.ts';
import { failure, type Finding } from './finding.ts';
import { checkSignOn } from './sign-on.ts';

type Check = (config: Config, now: number) => Finding | Finding[] | Promise<Finding>;

const checks: Record<string, Check> = {
  Settings: checkSettings,
  'Data folder': checkDataFolder,
  Database: checkDatabase,
  'Disk space': checkDiskSpace,
  Backups: checkBackups,
  Certificate: checkCertificate,
  Clock: checkClock,
  BASE_URL: checkBaseUrl,
  'Single sign-on': checkSignOn,
};

/** Runs every check, whatever the others find. None of them changes anything. */
export async function* examine(config: Config, now: number): AsyncGenerator<Finding & { subject: string }> {
  for (const [subject, check] of Object.entries(checks)) {
    try {
      yield* [await check(config, now)].flat().map((finding) => ({ subject, ...finding }));
    } catch (error) {
      yield { subject, ...failure(failureLine(error)) };
    }
  }
}
