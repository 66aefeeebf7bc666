import { isBcrypt, NO_PASSWORD, stemsFrom } from '../../accounts/passwords.ts';
import { checkUserName, findUser, insertUser, isUserName, type User } from '../../accounts/users.ts';
import type { Context } from '../../context.ts';
import { invalid } from '../../errors.ts';
import { hashOf } from '../../formats/hash.ts';
import { mergeDevices } from '../merge/devices.ts';
import { mergeSubscriptions } from '../merge/feeds.ts';
import { foreignDevices, foreignFeeds, foreignRemovals, mergeForeignActions } from '../merge/foreign.ts';
import { type ImportOptions, ImportRun } from '../run.ts';
import type { ImportSummary } from '../summary.ts';
import { gopodder } from './gopodder.ts';
import { opodsync } from './opodsync.ts';
import { type SourceUser, withSource } from './source.ts';

const databaseKinds = { opodsync, gopodder };
export type DatabaseKind = keyof typeof databaseKinds;

export interface DatabaseOptions extends ImportOptions {
  /** Other names for some of the source's users. */
  rename?: Map<string, string>;
  /** Accounts that may take the data of the source's user of that name. They keep their passwords. */
  merge?: string[];
}

export type UserOutcome = { name: string } & (
  { outcome: 'created' | 'existing'; summary: ImportSummary } | { outcome: 'name not allowed' | 'name taken' }
);

/** For a user without a usable hash, one that no password matches and that a repeat can still recognise. */
function hashFor({ passwordHash, name, key }: SourceUser): string {
  return isBcrypt(passwordHash) ? passwordHash : NO_PASSWORD + hashOf(`${key}\n${name}\n${passwordHash}`);
}

async function copyData(ctx: Context, user: User, source: SourceUser, options: ImportOptions): Promise<ImportSummary> {
  const run = new ImportRun(ctx, user.id, {
    signal: options.signal,
    onProgress: (progress) => options.onProgress?.({ ...progress, user: user.name }),
  });
  await mergeDevices(run, foreignDevices(run, source.devices()));
  const feeds = foreignFeeds(run, source.feeds());
  await mergeSubscriptions(run, [...feeds, ...foreignRemovals(source.removals(), feeds)]);
  for (const items of source.actions()) await mergeForeignActions(run, items);
  for (const note of source.notes) run.note(note);
  if (!isBcrypt(source.passwordHash) && user.password_hash === hashFor(source)) {
    run.note(`The file holds no usable password. Set one with: earmark user passwd ${user.name}`);
  }
  return run.summary;
}

async function importUser(
  ctx: Context,
  source: SourceUser,
  claimed: Set<number>,
  options: DatabaseOptions,
): Promise<UserOutcome> {
  const name = options.rename?.get(source.name) ?? source.name;
  if (!isUserName(name)) return { name, outcome: 'name not allowed' };
  const passwordHash = hashFor(source);
  const found = await findUser(ctx.store.db, name);
  if (found) {
    // Earmark ignores the case of names, so two of the source's users may ask for one account.
    const isOwn = !claimed.has(found.id) && stemsFrom(found.password_hash, passwordHash);
    const mayMerge = options.merge?.some((other) => other.toLowerCase() === found.name_key);
    if (!isOwn && !mayMerge) return { name: source.name, outcome: 'name taken' };
  }
  const user = found ?? (await ctx.store.write((tx) => insertUser(tx, ctx.now(), { name, passwordHash })));
  claimed.add(user.id);
  return { name, outcome: found ? 'existing' : 'created', summary: await copyData(ctx, user, source, options) };
}

/** Opens an oPodSync or goPodder SQLite file, which is only read, or refuses it. Its users can be read while `work` runs. */
export function withSourceUsers<T>(
  kind: DatabaseKind,
  path: string,
  dataDir: string,
  { rename }: DatabaseOptions,
  work: (users: SourceUser[]) => Promise<T>,
): Promise<T> {
  const schema = databaseKinds[kind];
  return withSource(path, schema, dataDir, (db) => {
    const users = schema.users(db);
    for (const [from, to] of rename ?? []) {
      if (!users.some((user) => user.name === from)) throw invalid(`${path} has no user named ${from}.`);
      checkUserName(to);
    }
    return work(users);
  });
}

/** Imports each of the users, with their password. */
export async function importUsers(ctx: Context, users: SourceUser[], options: DatabaseOptions): Promise<UserOutcome[]> {
  const claimed = new Set<number>();
  const outcomes: UserOutcome[] = [];
  for (const user of users) {
    options.signal?.throwIfAborted();
    outcomes.push(await importUser(ctx, user, claimed, options));
  }
  return outcomes;
}
