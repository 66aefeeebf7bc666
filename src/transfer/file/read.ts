import Sqlite from 'better-sqlite3';
import { readFile, stat, writeFile } from 'node:fs/promises';
import { codeOf, invalid, overLimit } from '../../errors.ts';
import type { LibraryItem } from '../../formats/library/items.ts';
import { HEAD_BYTES, kindByStart, kindOfText, refusal } from '../../formats/library/kinds.ts';
import { textItems, type TextKind, unwrapped } from '../../formats/library/text.ts';
import { decodeText } from '../../formats/text.ts';
import { headOf } from '../file-head.ts';
import { antennapod } from './antennapod.ts';
import { AppDatabase } from './app-database.ts';
import { gpodder } from './gpodder.ts';
import { fileLimits } from './limits.ts';
import { readOneOf } from './zip.ts';

// All of this runs in the reader's own process: see reader.ts.

/** `source` names the kind of file. `account` is the path of an Earmark export, which has a reader of its own. */
export type Finding = LibraryItem | ['source', string] | ['account', string];

const TEXT_NAMES: Record<TextKind, string> = {
  opml: 'an OPML file',
  xml: 'a list of podcasts in XML',
  json: 'a list of podcasts in JSON',
  csv: 'a CSV file',
  txt: 'a list of URLs',
};

/** Servers' databases, each by a table that only it has. */
const SERVERS = [
  ['episodes_actions', 'oPodSync’s database. An admin can import its users with "earmark import opodsync"'],
  ['bookmarks', 'a backup of a whole server. An admin can put Earmark’s back with "earmark restore"'],
  ['subscriptions', 'a server’s database. An admin can import goPodder’s users with "earmark import gopodder"'],
] as const;

const PRAGMAS = ['trusted_schema = off', 'cell_size_check = on', 'ignore_check_constraints = on', 'cache_size = -4000'];

function otherDatabase(db: AppDatabase): Error {
  const server = db.has('users') && SERVERS.find(([table]) => db.has(table));
  return server ? invalid(`The file is ${server[1]}.`) : refusal('a database, but neither AntennaPod’s nor gPodder’s');
}

function* databaseFindings(path: string): Generator<Finding> {
  let file: Sqlite.Database | undefined;
  try {
    file = new Sqlite(path, { readonly: true });
    for (const pragma of PRAGMAS) file.pragma(pragma);
    const db = new AppDatabase(file);
    const app = [antennapod, gpodder].find(({ tables }) => tables.every((table) => db.has(table)));
    if (!app) throw otherDatabase(db);
    // A damaged table may end early without an error.
    if (app.tables.some((table) => file!.pragma(`quick_check(${table})`, { simple: true }) !== 'ok')) throw damaged();
    yield ['source', app.name];
    yield* app.items(db);
  } catch (error) {
    throw codeOf(error).startsWith('SQLITE_') ? damaged() : error;
  } finally {
    file?.close();
  }
}

const damaged = (): Error =>
  invalid('The database is damaged or cut off. Make a new backup, or close the app and copy it again.');

async function* textFindings(path: string, anyList: boolean): AsyncGenerator<Finding> {
  if ((await stat(path)).size > fileLimits.textBytes)
    throw overLimit('A list or an OPML file holds at most 64 MB.', 413);
  const saved = await readFile(path);
  const whole = decodeText(saved);
  const text = unwrapped(whole);
  const kind = kindOfText(text, anyList);
  const bytes = text === whole ? saved : Buffer.from(text);
  if (kind === 'account') {
    await writeFile(`${path}-plain`, bytes, { mode: 0o600 });
    yield ['account', `${path}-plain`];
    return;
  }
  yield* textItems(bytes, kind, anyList);
  yield ['source', TEXT_NAMES[kind]];
}

/** A file is refused before its first finding, and the zip's next is then tried. */
async function* zipFindings(path: string): AsyncGenerator<Finding> {
  const { notes, result } = await readOneOf(path, async (unpacked) => {
    const rest = findingsIn(unpacked);
    return { first: await rest.next(), rest };
  });
  for (const note of notes) yield ['note', note];
  if (!result.first.done) yield result.first.value;
  yield* result.rest;
}

/** What a file holds. It has to lie in a folder of its own, which gets what is unpacked and SQLite's side files. */
export async function* findingsIn(path: string, anyList = false): AsyncGenerator<Finding> {
  const kind = kindByStart(await headOf(path, HEAD_BYTES));
  if (kind === 'zip') yield* zipFindings(path);
  else if (kind === 'account') yield ['account', path];
  else if (kind === 'database') yield* databaseFindings(path);
  else yield* textFindings(path, anyList);
}
