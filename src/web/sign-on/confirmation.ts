import type { Request } from 'express';
import { findLinked, hasPassword } from '../../accounts/sign-on/identities.ts';
import type { Context } from '../../context.ts';

declare module 'express-session' {
  interface SessionData {
    /** When the provider last vouched for this browser's user anew, which stands in for a password. */
    confirmedAt: number;
  }
}

const CONFIRMED_SECONDS = 300;

export const isConfirmed = (ctx: Context, req: Request): boolean =>
  Math.abs(ctx.now() - (req.session.confirmedAt ?? Infinity)) < CONFIRMED_SECONDS;

/** What views/parts/sign-on.eta and confirmation.eta need. */
export async function signOnState(ctx: Context, req: Request, userId: number): Promise<object> {
  const linked = await findLinked(ctx.store.db, userId);
  return {
    linked: linked && { label: linked.label, host: URL.parse(linked.issuer)?.host },
    hasPassword: await hasPassword(ctx.store.db, userId),
    isConfirmed: isConfirmed(ctx, req),
  };
}
