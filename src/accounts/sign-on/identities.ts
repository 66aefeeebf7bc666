import type { Selectable } from 'kysely';
import type { SignOnIdentityTable } from '../../../db/tables/accounts.ts';
import type { Context } from '../../context.ts';
import { conflict } from '../../errors.ts';
import type { Db } from '../../storage/store.ts';
import { NO_PASSWORD } from '../passwords.ts';
import { findUserById, insertUser, type User } from '../users.ts';

/** A person as the provider vouches for them. Only the issuer and the subject say who it is. */
export interface ProviderIdentity {
  issuer: string;
  subject: string;
  /** Their name there, which they may be free to change. It is only shown. */
  label: string;
}

export async function hasPassword(db: Db, userId: number): Promise<boolean> {
  return (await findUserById(db, userId))?.password_hash.startsWith(NO_PASSWORD) === false;
}

export function findUserOf(db: Db, { issuer, subject }: ProviderIdentity): Promise<User | undefined> {
  return db
    .selectFrom('sign_on_identities as i')
    .innerJoin('users', 'users.id', 'i.user_id')
    .selectAll('users')
    .where('i.issuer', '=', issuer)
    .where('i.subject', '=', subject)
    .executeTakeFirst();
}

export const findLinked = (db: Db, userId: number): Promise<Selectable<SignOnIdentityTable> | undefined> =>
  db.selectFrom('sign_on_identities').selectAll().where('user_id', '=', userId).executeTakeFirst();

async function insertIdentity(tx: Db, now: number, userId: number, identity: ProviderIdentity): Promise<void> {
  const { issuer, subject, label } = identity;
  const inserted = await tx
    .insertInto('sign_on_identities')
    .values({ issuer, subject, label, user_id: userId, created_at: now })
    .onConflict((clash) => clash.doNothing())
    .returning('user_id')
    .executeTakeFirst();
  if (inserted) return;
  throw conflict(
    (await findLinked(tx, userId))
      ? 'This account is already linked. Unlink it first.'
      : 'That identity is already linked to another account here.',
  );
}

export async function insertUserOf(tx: Db, now: number, name: string, identity: ProviderIdentity): Promise<User> {
  const user = await insertUser(tx, now, { name, passwordHash: NO_PASSWORD });
  await insertIdentity(tx, now, user.id, identity);
  return user;
}

export function linkIdentity(ctx: Context, userId: number, identity: ProviderIdentity): Promise<void> {
  return ctx.store.write((tx) => insertIdentity(tx, ctx.now(), userId, identity));
}

export function unlinkIdentity(ctx: Context, userId: number): Promise<void> {
  return ctx.store.write(async (tx) => {
    if (!(await hasPassword(tx, userId))) throw conflict('Set a password first, or you could not sign in again.');
    await tx.deleteFrom('sign_on_identities').where('user_id', '=', userId).execute();
  });
}
