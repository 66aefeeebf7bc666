import { type Selectable, sql } from 'kysely';
import type { UserTable } from '../../db/tables/accounts.ts';
import type { Context } from '../context.ts';
import { conflict, invalid, notFound } from '../errors.ts';
import { trustedTime } from '../runtime/wall-clock.ts';
import { prepared } from '../storage/prepared.ts';
import type { Db } from '../storage/store.ts';
import { hashNewPassword } from './passwords.ts';
import { randomToken } from './tokens.ts';

export type User = Selectable<UserTable>;

export interface NewUser {
  name: string;
  passwordHash: string;
  admin?: boolean;
}

/** AntennaPod refuses other characters, and a name of dots alone would vanish from a URL's path. */
export const isUserName = (name: string): boolean => /^(?!\.+$)[\w.-]{1,64}$/.test(name);

export function checkUserName(name: string): void {
  if (!isUserName(name)) throw invalid('A user name has 1 to 64 letters (a to z), digits, "_", "." or "-".');
}

export interface Credentials {
  name: string;
  password: string;
}

/** Checks what a person typed, and hashes the password before any transaction has to wait for that. */
export async function newUser({ name, password }: Credentials): Promise<NewUser> {
  checkUserName(name);
  return { name, passwordHash: await hashNewPassword(password) };
}

export async function insertUser(tx: Db, now: number, { name, passwordHash, admin }: NewUser): Promise<User> {
  checkUserName(name);
  const user = await tx
    .insertInto('users')
    .values({
      name,
      name_key: name.toLowerCase(),
      password_hash: passwordHash,
      session_key: randomToken(),
      admin: admin ? 1 : 0,
      disabled: 0,
      created_at: trustedTime(now),
      // Kasts ignores a cursor of 1 or less.
      clock: Math.max(trustedTime(now), 2),
    })
    .onConflict((clash) => clash.column('name_key').doNothing())
    .returningAll()
    .executeTakeFirst();
  if (!user) throw conflict(`The name ${name} is taken. Choose another.`);
  return user;
}

const selectByName = prepared((db, { key }: { key: string }) =>
  db.selectFrom('users').selectAll().where('name_key', '=', key),
);

export async function findUser(db: Db, name: string): Promise<User | undefined> {
  return isUserName(name) ? (await selectByName(db, { key: name.toLowerCase() }))[0] : undefined;
}

export async function requireUser(db: Db, name: string): Promise<User> {
  const user = await findUser(db, name);
  if (!user) throw notFound(`There is no user named ${name}.`);
  return user;
}

export const findUserById = (db: Db, id: number): Promise<User | undefined> =>
  db.selectFrom('users').selectAll().where('id', '=', id).executeTakeFirst();

export const listUsers = (db: Db): Promise<User[]> => db.selectFrom('users').selectAll().orderBy('name_key').execute();

/** A page of the accounts whose names start with some text. */
export async function searchUsers(db: Db, start: string, range: { limit: number; offset: number }): Promise<User[]> {
  if (!/^[\w.-]*$/.test(start)) return [];
  const key = start.toLowerCase();
  return db
    .selectFrom('users')
    .selectAll()
    .where(sql`substr(name_key, 1, ${sql.lit(key.length)})`, '=', key)
    .orderBy('name_key')
    .limit(range.limit)
    .offset(range.offset)
    .execute();
}

export async function countUsers(db: Db): Promise<number> {
  const query = db.selectFrom('users').select(({ fn }) => fn.countAll<number>().as('count'));
  return (await query.executeTakeFirstOrThrow()).count;
}

/** Reads a whole row, not just an index, so that a start also finds a table that is damaged. */
export async function hasUsers(db: Db): Promise<boolean> {
  return !!(await db.selectFrom('users').selectAll().limit(1).executeTakeFirst());
}

export async function hasAdmin(db: Db): Promise<boolean> {
  return !!(await db.selectFrom('users').select('id').where('admin', '=', 1).limit(1).executeTakeFirst());
}

export async function dropResetLinks(tx: Db, userId: number): Promise<void> {
  await tx.deleteFrom('one_time_links').where('kind', '=', 'reset').where('user_id', '=', userId).execute();
}

/** Ends every cookie that the old password made. App passwords keep working. */
export async function replacePassword(tx: Db, userId: number, passwordHash: string): Promise<void> {
  await tx
    .updateTable('users')
    .set({ password_hash: passwordHash, session_key: randomToken() })
    .where('id', '=', userId)
    .execute();
  await tx.deleteFrom('api_sessions').where('user_id', '=', userId).where('app_password_id', 'is', null).execute();
  await tx
    .updateTable('devices')
    .set({ signed_in_with: 'old password' })
    .where('user_id', '=', userId)
    .where('signed_in_with', '=', 'password')
    .execute();
  await dropResetLinks(tx, userId);
}

async function refuseIfLastAdmin(tx: Db, userId: number): Promise<void> {
  // An update, not a select: it locks the rows, so that two admins cannot remove each other at once.
  const admins = await tx
    .updateTable('users')
    .set({ admin: 1 })
    .where('admin', '=', 1)
    .where('disabled', '=', 0)
    .returning(['id', 'name'])
    .execute();
  const [only] = admins;
  if (admins.length === 1 && only?.id === userId) {
    throw conflict(`${only.name} is the last admin. Add another admin first.`);
  }
}

export async function setAdmin(ctx: Context, userId: number, admin: boolean): Promise<void> {
  await ctx.store.write(async (tx) => {
    if (!admin) await refuseIfLastAdmin(tx, userId);
    await tx
      .updateTable('users')
      .set({ admin: admin ? 1 : 0 })
      .where('id', '=', userId)
      .execute();
  });
}

/** Ends the cookies of the account's browsers and apps. Its passwords stay as they are. */
export async function endAllCookies(tx: Db, userId: number): Promise<void> {
  await tx.updateTable('users').set({ session_key: randomToken() }).where('id', '=', userId).execute();
  await tx.updateTable('app_passwords').set({ session_key: randomToken() }).where('user_id', '=', userId).execute();
}

/** A disabled account keeps its data. Its cookies end, and stay ended once it is enabled again. */
export async function setDisabled(ctx: Context, userId: number, disabled: boolean): Promise<void> {
  await ctx.store.write(async (tx) => {
    const user = tx.updateTable('users').set({ written_at: ctx.now() }).where('id', '=', userId);
    if (!disabled) return user.set({ disabled: 0 }).execute();
    await refuseIfLastAdmin(tx, userId);
    await user.set({ disabled: 1 }).execute();
    await endAllCookies(tx, userId);
    await tx.deleteFrom('api_sessions').where('user_id', '=', userId).execute();
    await tx.deleteFrom('one_time_links').where('user_id', '=', userId).execute();
  });
}

const LARGE_TABLES = ['actions', 'episodes', 'feeds'] as const;

/**
 * Deletes the account with all its data. A long history goes in many short writes, so that others can write between
 * them; if that is cut short, the account is left disabled, to be deleted again.
 */
export async function removeUser(ctx: Context, userId: number): Promise<void> {
  await setDisabled(ctx, userId, true);
  for (const table of LARGE_TABLES) {
    for (let deleted = 1n; deleted > 0n;) {
      deleted = await ctx.store.write(async (tx) => {
        const batch = tx.selectFrom(table).select('id').where('user_id', '=', userId).limit(500);
        return (await tx.deleteFrom(table).where('id', 'in', batch).executeTakeFirst()).numDeletedRows;
      });
    }
  }
  await ctx.store.write((tx) => tx.deleteFrom('users').where('id', '=', userId).execute());
}
