import { removeUser } from '../accounts/users.ts';
import type { Context } from '../context.ts';
import { forgetUnwanted } from '../feeds/podcasts.ts';
import { podcastHash } from '../sync/identity/podcast-rows.ts';
import { updateShares } from './subscriber-counts.ts';

/** Deletes an account, and with it its shares and the podcasts that only it had. It leaves no row for a watch to find. */
export async function removeAccount(ctx: Context, userId: number): Promise<void> {
  const { db } = ctx.store;
  const listed = db
    .selectFrom('podcast_lists as l')
    .innerJoin('podcast_list_entries as e', 'e.list_id', 'l.id')
    .select('e.url_hash')
    .where('l.user_id', '=', userId);
  const had = await db
    .selectFrom('feeds as f')
    .select(podcastHash.as('url_hash'))
    .where('f.user_id', '=', userId)
    .union(listed)
    .execute();
  await removeUser(ctx, userId);
  await updateShares(ctx, [userId]);
  await forgetUnwanted(
    ctx,
    had.map((feed) => feed.url_hash),
  );
}
