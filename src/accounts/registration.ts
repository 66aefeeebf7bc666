import type { Context } from '../context.ts';
import { forbidden } from '../errors.ts';
import { hashOf } from '../formats/hash.ts';
import type { Db } from '../storage/store.ts';
import { insertLink, type Link, requireLink, useUpLink } from './one-time-links.ts';
import { insertUserOf, type ProviderIdentity } from './sign-on/identities.ts';
import { countAttempt, networkOf } from './throttle.ts';
import { type Credentials, insertUser, newUser, type User } from './users.ts';

const FREE_REGISTRATIONS = 5;

/** Someone who asks for an account, with a password or with a provider's word. */
type Applicant = Credentials | { name: string; identity: ProviderIdentity };

/** Does the slow part, and returns what makes the account within a transaction. */
async function prepareAccount(ctx: Context, applicant: Applicant): Promise<(tx: Db) => Promise<User>> {
  if ('identity' in applicant) return (tx) => insertUserOf(tx, ctx.now(), applicant.name, applicant.identity);
  const user = await newUser(applicant);
  return (tx) => insertUser(tx, ctx.now(), user);
}

function refuseIfClosed({ config }: Context): void {
  if (config.registration === 'closed') throw forbidden('Registration is closed here. An admin can add an account.');
}

export function refuseUnlessOpen(ctx: Context): void {
  refuseIfClosed(ctx);
  if (ctx.config.registration !== 'open') throw forbidden('Accounts here are by invitation. Ask an admin for a link.');
}

export async function register(ctx: Context, applicant: Applicant, address: string): Promise<User> {
  refuseUnlessOpen(ctx);
  const counters = [{ key: hashOf(`registration ${networkOf(address)}`), free: FREE_REGISTRATIONS }];
  await countAttempt(ctx, counters, 'registrations from this address');
  return ctx.store.write(await prepareAccount(ctx, applicant));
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
export async function acceptInvitation(ctx: Context, token: string, applicant: Applicant): Promise<User> {
  const link = await requireInvitation(ctx, token);
  const insert = await prepareAccount(ctx, applicant);
  return ctx.store.write(async (tx) => {
    await useUpLink(tx, link);
    return insert(tx);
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
