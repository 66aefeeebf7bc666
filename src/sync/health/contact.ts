import { sql } from 'kysely';
import type { SignedInWith } from '../../../db/tables/sync.ts';
import type { Identity } from '../../accounts/principal.ts';
import type { Context } from '../../context.ts';
import type { Reader } from '../delivery/readers.ts';

/** Notes that a device has got in, with which password, and which problems it has thereby left behind. */
export function noteContact(ctx: Context, { deviceId, app }: Reader, identity: Identity): void {
  if (deviceId === null) return;
  const { userId, appPasswordId, sessionKey } = identity;
  const now = ctx.now();
  ctx.deferred.put(`device ${deviceId}`, (tx) =>
    tx
      .updateTable('devices')
      .set((eb) => ({
        last_seen_at: now,
        app: app.name,
        // The account's password may have changed while this write waited.
        signed_in_with:
          appPasswordId === null
            ? sql<SignedInWith>`(select case when session_key = ${sessionKey} then 'password' else 'old password' end
                from users where id = ${userId})`
            : (`p${appPasswordId}` as const),
        last_problem_id: eb
          .selectFrom('problems')
          .select(({ fn }) => fn.max('problems.id').as('id'))
          .where('problems.user_id', '=', userId)
          .where('at', '<=', now),
      }))
      .where('id', '=', deviceId)
      .execute(),
  );
}
