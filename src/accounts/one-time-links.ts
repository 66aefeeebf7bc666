import type { Selectable } from 'kysely';
import type { LinkKind, OneTimeLinkTable } from '../../db/tables/web.ts';
import type { Context } from '../context.ts';
import { notFound } from '../errors.ts';
import { hashOf } from '../formats/hash.ts';
import { cleanLine } from '../formats/text.ts';
import { DAY } from '../formats/time.ts';
import type { Db } from '../storage/store.ts';
import { randomToken } from './tokens.ts';

export type Link = Selectable<OneTimeLinkTable>;

/** A set-up link ends with the first admin instead: a board with no battery may print it before it knows the date. */
const LIFETIME: Record<LinkKind, number> = { setup: 100 * 365 * DAY, invitation: 7 * DAY, reset: DAY };

const DEAD: Record<LinkKind, string> = {
  setup: 'This set-up link does not work. If the server has no admin yet, copy the whole link from its log.',
  invitation: 'This invitation has been used, withdrawn or has run out. Ask an admin for a new one.',
  reset: 'This reset link has been used or has run out. Ask an admin for a new one.',
};

export const deadLink = (kind: LinkKind): Error => notFound(DEAD[kind]);

/** Returns the link's token, of which only a hash is kept. */
export async function insertLink(
  tx: Db,
  now: number,
  kind: LinkKind,
  userId: number | null,
  note: string = '',
): Promise<string> {
  const token = randomToken();
  await tx
    .insertInto('one_time_links')
    .values({
      hash: hashOf(token),
      kind,
      user_id: userId,
      note: cleanLine(note, 100),
      expires_at: now + LIFETIME[kind],
    })
    .execute();
  return token;
}

export async function requireLink(ctx: Context, kind: LinkKind, token: string): Promise<Link> {
  const link = await ctx.store.db
    .selectFrom('one_time_links')
    .selectAll()
    .where('hash', '=', hashOf(token))
    .executeTakeFirst();
  if (link?.kind !== kind || link.expires_at <= ctx.now()) throw deadLink(kind);
  return link;
}

/** Of two requests that race with one link, only one deletes its row. */
export async function useUpLink(tx: Db, { id, kind }: Link): Promise<void> {
  const used = await tx.deleteFrom('one_time_links').where('id', '=', id).returning('id').executeTakeFirst();
  if (!used) throw deadLink(kind);
}

export async function pruneLinks(ctx: Context): Promise<void> {
  await ctx.store.write((tx) => tx.deleteFrom('one_time_links').where('expires_at', '<=', ctx.now()).execute());
}
