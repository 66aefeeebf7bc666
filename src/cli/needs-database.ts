import type { Command } from 'commander';
import { loadConfig } from '../config.ts';
import { requireDatabase } from '../storage/open.ts';

const MAY_CREATE = ['serve', 'user add', 'restore', 'import opodsync', 'import gopodder'];
/** These never create one, and have their own answer to there being none. */
const LOOK_FOR_THEMSELVES = ['user list', 'backup', 'db copy', 'doctor', 'read-import', 'scale-logo'];

const wordsOf = (command: Command): string[] => (command.parent ? [...wordsOf(command.parent), command.name()] : []);

/** Stops every other command where there is no database, since an empty one made in the wrong folder passes for the real one. */
export async function refuseWithoutDatabase(command: Command): Promise<void> {
  if (![...MAY_CREATE, ...LOOK_FOR_THEMSELVES].includes(wordsOf(command).join(' ')))
    await requireDatabase(loadConfig());
}
