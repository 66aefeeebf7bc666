import type { Command } from 'commander';
import { hashNewPassword, MIN_PASSWORD_LENGTH } from '../accounts/passwords.ts';
import {
  checkUserName,
  insertUser,
  listUsers,
  replacePassword,
  requireUser,
  setAdmin,
  setDisabled,
} from '../accounts/users.ts';
import { loadConfig } from '../config.ts';
import type { Context } from '../context.ts';
import { removeAccount } from '../directory/remove-account.ts';
import { codeOf } from '../errors.ts';
import { NO_DATABASE, requireDatabase } from '../storage/open.ts';
import { type PasswordOptions, readPassword } from './password-input.ts';
import { withContext } from './with-context.ts';

const STDIN_HELP = 'read the password from standard input';

/** The machine's owner may choose a short password, and is only warned. */
async function newPasswordHash(options: PasswordOptions): Promise<string> {
  const password = await readPassword(options, true);
  const hash = await hashNewPassword(password, 1);
  if (password.length < MIN_PASSWORD_LENGTH) console.error('That password is short enough to be guessed.');
  return hash;
}

async function add(name: string, options: PasswordOptions & { admin?: boolean }): Promise<void> {
  checkUserName(name);
  const user = { name, passwordHash: await newPasswordHash(options), admin: options.admin };
  await withContext((ctx) => ctx.store.write((tx) => insertUser(tx, ctx.now(), user)));
  console.log(`Added ${options.admin ? 'admin' : 'user'} ${name}.`);
}

async function list(): Promise<void> {
  try {
    await requireDatabase(loadConfig());
  } catch (error) {
    if (codeOf(error) !== NO_DATABASE) throw error;
    // Scripts list the users to learn whether a new install needs its first one.
    return console.error((error as Error).message);
  }
  const users = await withContext((ctx) => listUsers(ctx.store.db));
  if (users.length === 0) console.error('There are no users yet. Add one with: earmark user add NAME');
  for (const { name, admin, disabled } of users) {
    console.log([name, admin && 'admin', disabled && 'disabled'].filter(Boolean).join('\t'));
  }
}

async function passwd(name: string, options: PasswordOptions): Promise<void> {
  await withContext(async (ctx) => {
    const user = await requireUser(ctx.store.db, name);
    const hash = await newPasswordHash(options);
    await ctx.store.write((tx) => replacePassword(tx, user.id, hash));
    console.log(`Changed the password of ${user.name}. Apps that used the old one need the new one.`);
  });
}

type Change = (ctx: Context, userId: number) => Promise<void>;

const promote: Change = (ctx, id) => setAdmin(ctx, id, true);
const demote: Change = (ctx, id) => setAdmin(ctx, id, false);
const disable: Change = (ctx, id) => setDisabled(ctx, id, true);
const enable: Change = (ctx, id) => setDisabled(ctx, id, false);

/** A command that changes one account, and says what became of it. */
const change =
  (work: Change, outcome: (name: string) => string) =>
  (name: string): Promise<void> =>
    withContext(async (ctx) => {
      const user = await requireUser(ctx.store.db, name);
      await work(ctx, user.id);
      console.log(outcome(user.name));
    });

export function addUserCommands(program: Command): void {
  const user = program.command('user').description('manage accounts');
  user
    .command('add <name>')
    .description('add an account')
    .option('--admin', 'make it an admin')
    .option('--password-stdin', STDIN_HELP)
    .action(add);
  user.command('list').description('list the accounts, one a line').action(list);
  user
    .command('passwd <name>')
    .description("change an account's password, and end its sign-ins")
    .option('--password-stdin', STDIN_HELP)
    .action(passwd);
  user
    .command('remove <name>')
    .description('delete an account with all its data')
    .action(change(removeAccount, (name) => `Removed ${name}, with all their data.`));
  user
    .command('promote <name>')
    .description('make an account an admin')
    .action(change(promote, (name) => `${name} is an admin.`));
  user
    .command('demote <name>')
    .description("take away an account's admin rights")
    .action(change(demote, (name) => `${name} is not an admin.`));
  user
    .command('disable <name>')
    .description('stop an account from signing in and syncing; its data stays')
    .action(change(disable, (name) => `${name} is disabled.`));
  user
    .command('enable <name>')
    .description('let a disabled account back in')
    .action(change(enable, (name) => `${name} can sign in.`));
}
