import type { Context } from '../context.ts';
import { deadLink, insertLink, type Link, requireLink, useUpLink } from './one-time-links.ts';
import { hashNewPassword } from './passwords.ts';
import { dropResetLinks, findUserById, replacePassword, type User } from './users.ts';

/** Returns the link's token. The account's earlier link ends, and its password works until this one is used. */
export function issueResetToken(ctx: Context, userId: number): Promise<string> {
  return ctx.store.write(async (tx) => {
    await dropResetLinks(tx, userId);
    return insertLink(tx, ctx.now(), 'reset', userId);
  });
}

export async function requireResetLink(ctx: Context, token: string): Promise<{ link: Link; user: User }> {
  const link = await requireLink(ctx, 'reset', token);
  const user = await findUserById(ctx.store.db, link.user_id!);
  if (!user || user.disabled) throw deadLink('reset');
  return { link, user };
}

export async function resetPassword(ctx: Context, token: string, password: string): Promise<User> {
  const { link, user } = await requireResetLink(ctx, token);
  const hash = await hashNewPassword(password);
  return ctx.store.write(async (tx) => {
    await useUpLink(tx, link);
    await replacePassword(tx, user.id, hash);
    return (await findUserById(tx, user.id))!;
  });
}
