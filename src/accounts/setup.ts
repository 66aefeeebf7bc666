import type { Context } from '../context.ts';
import { deadLink, insertLink, type Link, requireLink } from './one-time-links.ts';
import { type Credentials, hasAdmin, insertUser, newUser, type User } from './users.ts';

/** A token that makes the first admin, while there is none. Those of earlier starts and other instances stay good. */
export async function issueSetupToken(ctx: Context): Promise<string | undefined> {
  if (await hasAdmin(ctx.store.db)) return undefined;
  return ctx.store.write((tx) => insertLink(tx, ctx.now(), 'setup', null));
}

export async function requireSetupLink(ctx: Context, token: string): Promise<Link> {
  if (await hasAdmin(ctx.store.db)) throw deadLink('setup');
  return requireLink(ctx, 'setup', token);
}

export async function createFirstAdmin(ctx: Context, token: string, credentials: Credentials): Promise<User> {
  const link = await requireSetupLink(ctx, token);
  const user = await newUser(credentials);
  return ctx.store.write(async (tx) => {
    // All of them go at once, so that two different links cannot both be used.
    const used = await tx.deleteFrom('one_time_links').where('kind', '=', 'setup').returning('id').execute();
    if (!used.some(({ id }) => id === link.id) || (await hasAdmin(tx))) throw deadLink('setup');
    return insertUser(tx, ctx.now(), { ...user, admin: true });
  });
}
