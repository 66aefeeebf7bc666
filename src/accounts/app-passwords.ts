import { randomInt } from 'node:crypto';
import type { Context } from '../context.ts';
import { invalid } from '../errors.ts';
import { hashOf } from '../formats/hash.ts';
import { cleanLine } from '../formats/text.ts';
import { prepared } from '../storage/prepared.ts';
import type { Db } from '../storage/store.ts';
import { type Identity, identityOf } from './principal.ts';
import { claim } from './quotas/claims.ts';
import { randomToken } from './tokens.ts';

export interface AppPassword {
  id: number;
  name: string;
  createdAt: number;
  lastUsedAt: number | null;
}

/** No capitals and no look-alikes, since people type it on a phone. */
const ALPHABET = 'abcdefghjkmnpqrstuvwxyz23456789';
const SHAPE = /^[a-z2-9]{5}(-[a-z2-9]{5}){4}$/;

function generate(): string {
  const group = (): string => Array.from({ length: 5 }, () => ALPHABET[randomInt(ALPHABET.length)]).join('');
  return Array.from({ length: 5 }, group).join('-');
}

/** Only a hash is kept. With 123 random bits in the password, a fast one is enough. */
export async function insertAppPassword(
  tx: Db,
  now: number,
  userId: number,
  label: string,
): Promise<{ id: number; password: string }> {
  const name = cleanLine(label, 100);
  if (!name) throw invalid('Give the app password a name, such as the phone that will use it.');
  await claim({ tx, userId }, 'appPasswords', 1);
  const password = generate();
  const { id } = await tx
    .insertInto('app_passwords')
    .values({ user_id: userId, name, hash: hashOf(password), session_key: randomToken(), created_at: now })
    .returning('id')
    .executeTakeFirstOrThrow();
  return { id, password };
}

/** Gives an app password a new secret, and returns it. */
export async function reissueAppPassword(tx: Db, id: number): Promise<string> {
  const password = generate();
  await tx
    .updateTable('app_passwords')
    .set({ hash: hashOf(password) })
    .where('id', '=', id)
    .execute();
  return password;
}

export function listAppPasswords(db: Db, userId: number): Promise<AppPassword[]> {
  return db
    .selectFrom('app_passwords')
    .select(['id', 'name', 'created_at as createdAt', 'last_used_at as lastUsedAt'])
    .where('user_id', '=', userId)
    .orderBy('id')
    .execute();
}

export async function revokeAppPassword(ctx: Context, userId: number, id: number): Promise<void> {
  await ctx.store.write((tx) =>
    tx.deleteFrom('app_passwords').where('user_id', '=', userId).where('id', '=', id).execute(),
  );
}

const selectByHash = prepared((db, { hash }: { hash: string }) =>
  db
    .selectFrom('app_passwords as p')
    .innerJoin('users as u', 'u.id', 'p.user_id')
    .select(['u.id', 'u.name', 'u.admin', 'p.session_key', 'p.id as appPasswordId'])
    .where('p.hash', '=', hash)
    .where('u.disabled', '=', 0),
);

export async function checkAppPassword(ctx: Context, password: string): Promise<Identity | undefined> {
  if (!SHAPE.test(password)) return undefined;
  const [row] = await selectByHash(ctx.store.db, { hash: hashOf(password) });
  return row && identityOf(row, row.appPasswordId);
}

export function noteAppPasswordUse(ctx: Context, id: number): void {
  const now = ctx.now();
  ctx.deferred.put(`app-password ${id}`, (tx) =>
    tx.updateTable('app_passwords').set({ last_used_at: now }).where('id', '=', id).execute(),
  );
}
