import type { Migration } from '../schema.ts';
import { accounts } from './001-accounts.ts';
import { sync } from './002-sync.ts';
import { web } from './003-web.ts';
import { directory } from './004-directory.ts';
import { openPodcast } from './005-open-podcast.ts';
import { identity } from './006-identity/index.ts';
import { pages } from './007-pages.ts';
import { notes } from './008-notes.ts';
import { hosts } from './009-hosts.ts';
import { signOn } from './010-sign-on.ts';
import { quotas } from './011-quotas.ts';

/** Applied in the order of their names. A released migration is never edited: add another. */
export const migrations: Record<string, Migration> = {
  '001-accounts': accounts,
  '002-sync': sync,
  '003-web': web,
  '004-directory': directory,
  '005-open-podcast': openPodcast,
  '006-identity': identity,
  '007-pages': pages,
  '008-notes': notes,
  '009-hosts': hosts,
  '010-sign-on': signOn,
  '011-quotas': quotas,
};
