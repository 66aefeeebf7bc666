import { type RawBuilder, sql } from 'kysely';
import { isEnabled } from '../config.ts';
import type { Context } from '../context.ts';
import { type Secret, secretIn } from '../formats/feed-urls.ts';

// A paid feed's URL is a password. Every query of the directory takes its rule from here, over `podcasts as p`.

/** Why sharing a whole account, or a list, leaves a feed out. */
export type HeldBack = Secret | 'password' | 'blocked' | 'refused' | 'unread';

export const HELD_BACK_REASONS: Record<HeldBack, string> = {
  credentials: 'Its address holds a user name or password.',
  query: 'Its address has a query, which may be a personal key.',
  token: 'Part of its address looks like a personal key.',
  password: 'You read it with a password.',
  refused: 'Its host refuses access, so it may be for members only.',
  blocked: 'Its publisher asks directories not to list it.',
  unread: 'It has not been read yet, and its publisher may not want it listed.',
};

export function heldBack(
  ctx: Context,
  url: string,
  podcast?: { blocked: number; refusal: number | null; fetched_at: number | null },
): HeldBack | undefined {
  const objection = secretIn(url) ?? (podcast?.blocked ? 'blocked' : podcast?.refusal ? 'refused' : undefined);
  const isUnread = isEnabled(ctx.config, 'feeds') && (podcast?.fetched_at ?? null) === null;
  return objection ?? (isUnread ? 'unread' : undefined);
}

/** The same in SQL. */
export function isHeldBack(ctx: Context): RawBuilder<boolean> {
  const orUnread = sql.raw(isEnabled(ctx.config, 'feeds') ? 'or p.fetched_at is null' : '');
  return sql`(p.secret_url = 1 or p.blocked = 1 or p.refusal is not null ${orUnread})`;
}

/** The subscribers that share it. Nobody else is ever counted. */
export const publicSubscribers = (ctx: Context): RawBuilder<number> =>
  sql`(case when ${isHeldBack(ctx)} then p.named_sharers else p.sharers end)`;

/** Whether anyone may see it. The first test only lets the query use indexes. */
export const isPublic = (ctx: Context): RawBuilder<boolean> =>
  sql`(p.id in (select id from podcasts where sharers > 0
      union all select k.id from catalogue c join podcasts k on k.url_hash = c.url_hash)
    and (${publicSubscribers(ctx)} > 0 or exists (select 1 from catalogue c where c.url_hash = p.url_hash)))`;
