import type { JoinReason } from '../../../db/tables/sync.ts';
import type { Context } from '../../context.ts';
import { limits } from '../../limits.ts';
import type { Db } from '../../storage/store.ts';
import { type AccountWrite, writeAccount } from '../delivery/clock.ts';
import { resendToAll } from '../delivery/resends.ts';
import { settleCopies } from '../subscriptions/offers.ts';
import { areApart, forgetApart, keepApart } from './apart.ts';
import { ensureFeeds, findFeeds, showIdOf } from './feeds.ts';
import { findOutdatedNames, followFeed, relinkFeeds } from './links.ts';
import { loadShows, makeLead, showsOf } from './shows.ts';

// Joining moves no action, so each of these is one transaction: an interruption leaves all of it or none.

/** Makes one feed's show part of another's. Says whether it could: a show has only so many spellings. */
export async function joinShows(
  write: AccountWrite,
  fromId: number,
  toId: number,
  reason: JoinReason,
): Promise<boolean> {
  const { tx } = write;
  const before = await loadShows(tx, [fromId, toId]);
  const [from, to] = [before.of(fromId), before.of(toId)];
  if (before.feedIds.length > limits.spellings && from !== to) return false;
  // Twins need no other reason, unless it tells where apps may have gone.
  if (from !== to || reason !== 'user')
    await tx.updateTable('feeds').set({ joined_by: reason }).where('id', '=', fromId).execute();
  if (from === to) return true;

  await tx
    .updateTable('feeds')
    .set({ show_id: before.idOf(toId) })
    .where('id', 'in', before.feedIds)
    .execute();
  await forgetApart(tx, from, to);
  await relinkFeeds(
    write,
    from.map((spelling) => spelling.id),
  );
  await settleCopies(write, await loadShows(tx, [toId]), toId);
  // An app that needs the feed's URL to be its own has dropped the plays under the other.
  await resendToAll(write, [toId]);
  return true;
}

/** Makes a spelling a show of its own again, with the actions that were uploaded under it. */
export async function leaveShow(write: AccountWrite, feedId: number): Promise<void> {
  const { tx } = write;
  const shows = await loadShows(tx, [feedId]);
  const rest = shows.of(feedId).filter(({ id }) => id !== feedId);
  if (rest.length === 0) return;
  const leadId = rest.find(({ id }) => id === shows.idOf(feedId))?.id ?? rest[0]!.id;
  await tx.updateTable('feeds').set({ show_id: leadId }).where('id', 'in', shows.feedIds).execute();
  const single = rest.length === 1 ? [feedId, leadId] : [feedId];
  await tx.updateTable('feeds').set({ show_id: null, joined_by: null }).where('id', 'in', single).execute();
  await keepApart(tx, { id: feedId }, rest);
  await relinkFeeds(write, [feedId, leadId]);
}

/** What feed reading has found: `url` has moved, by way of `through` if it took several steps. No list changes its URL. */
export async function learnMove(
  ctx: Context,
  userId: number,
  url: string,
  through: string[],
  reason: JoinReason,
): Promise<void> {
  const steps = [...new Set([url, ...through])];
  /** The steps that are not taken yet, and that the user has not undone. */
  async function pending(db: Db): Promise<string[]> {
    const feeds = await findFeeds(db, userId, steps);
    const to = feeds.get(steps.at(-1)!);
    if (!to) return steps.slice(0, -1);
    const shows = await showsOf(db, [...feeds.values()]);
    const open: string[] = [];
    for (const step of steps.slice(0, -1)) {
      const from = feeds.get(step);
      const isJoined = from && showIdOf(from) === showIdOf(to);
      if (from && !isJoined && (await areApart(db, shows.of(from.id), shows.of(to.id)))) return [];
      if (!isJoined || !shows.movesOf(to.id).includes(shows.feed(from.id)) || from.id === showIdOf(to)) open.push(step);
    }
    return open;
  }

  if ((await pending(ctx.store.db)).length === 0) return;
  await writeAccount(ctx, userId, async (write) => {
    const open = await pending(write.tx);
    const feeds = await ensureFeeds(write, steps);
    const to = feeds.get(steps.at(-1)!)!;
    for (const step of open) {
      const from = (await findFeeds(write.tx, userId, [step])).get(step)!;
      const isJoined = await joinShows(write, from.id, to.id, reason);
      // A spelling that the user has chosen since goes on leading.
      if (isJoined) await makeLead(write.tx, showIdOf(from) === from.id ? to.id : showIdOf(from));
    }
  });
}

/** What feed reading has found: a feed that had moved is back at this spelling. */
export async function learnReturn(ctx: Context, userId: number, feedId: number): Promise<void> {
  await writeAccount(ctx, userId, async ({ tx }) => {
    await tx.updateTable('feeds').set({ joined_by: null }).where('id', '=', feedId).execute();
    await makeLead(tx, feedId);
  });
}

/** What feed reading has found: the feed at one of the account's URLs may now say something else of its episodes. */
export async function learnEpisodes(ctx: Context, userId: number, feedId: number): Promise<void> {
  if ((await findOutdatedNames(ctx.store.db, feedId)).length === 0) return;
  await writeAccount(ctx, userId, (write) => followFeed(write, feedId));
}
