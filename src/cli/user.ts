import type { Command } from 'commander';
import { hashNewPassword, MIN_PASSWORD_LENGTH } from '../accounts/passwords.ts';
import { checkUserName, insertUser, listUsers, replacePassword, requireUser } from '../accounts/users.ts';
import { removeAccount } from '../directory/remove-account.ts';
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

async function remove(name: string): Promise<void> {
  await withContext(async (ctx) => {
    const user = await requireUser(ctx.store.db, name);
    await removeAccount(ctx, user.id);
    console.log(`Removed ${user.name}, with all their data.`);
  });
}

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
  user.command('remove <name>').description('delete an account with all its data').action(remove);
}
