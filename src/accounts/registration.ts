import type { Context } from '../context.ts';
import { forbidden } from '../errors.ts';
import { hashOf } from '../formats/hash.ts';
import { insertLink, type Link, requireLink, useUpLink } from './one-time-links.ts';
import { countFailure, networkOf, refuseIfThrottled } from './throttle.ts';
import { type Credentials, insertUser, newUser, type User } from './users.ts';

const FREE_REGISTRATIONS = 5;

function refuseIfClosed({ config }: Context): void {
  if (config.registration === 'closed') throw forbidden('Registration is closed here. An admin can add an account.');
}

export function refuseUnlessOpen(ctx: Context): void {
  refuseIfClosed(ctx);
  if (ctx.config.registration !== 'open') throw forbidden('Accounts here are by invitation. Ask an admin for a link.');
}

export async function register(ctx: Context, credentials: Credentials, address: string): Promise<User> {
  refuseUnlessOpen(ctx);
  const counters = [{ key: hashOf(`registration ${networkOf(address)}`), free: FREE_REGISTRATIONS }];
  await refuseIfThrottled(ctx, counters, 'registrations from this address');
  await countFailure(ctx, counters);
  const user = await newUser(credentials);
  return ctx.store.write((tx) => insertUser(tx, ctx.now(), user));
}

/** Returns the invitation's token. */
export function invite(ctx: Context, adminId: number, note: string): Promise<string> {
  refuseIfClosed(ctx);
  return ctx.store.write((tx) => insertLink(tx, ctx.now(), 'invitation', adminId, note));
}

export function requireInvitation(ctx: Context, token: string): Promise<Link> {
  refuseIfClosed(ctx);
  return requireLink(ctx, 'invitation', token);
}

/** A name that is taken leaves the invitation unused. */
export async function acceptInvitation(ctx: Context, token: string, credentials: Credentials): Promise<User> {
  const link = await requireInvitation(ctx, token);
  const user = await newUser(credentials);
  return ctx.store.write(async (tx) => {
    await useUpLink(tx, link);
    return insertUser(tx, ctx.now(), user);
  });
}

export function listInvitations(ctx: Context): Promise<Link[]> {
  return ctx.store.db
    .selectFrom('one_time_links')
    .selectAll()
    .where('kind', '=', 'invitation')
    .where('expires_at', '>', ctx.now())
    .orderBy('id')
    .execute();
}

export async function withdrawInvitation(ctx: Context, id: number): Promise<void> {
  await ctx.store.write((tx) =>
    tx.deleteFrom('one_time_links').where('kind', '=', 'invitation').where('id', '=', id).execute(),
  );
}
