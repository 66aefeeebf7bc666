import { overLimit } from '../../errors.ts';
import { limits } from '../../limits.ts';
import type { AccountWrite } from '../delivery/clock.ts';
import { NOBODY } from '../delivery/readers.ts';
import { resendToAll } from '../delivery/resends.ts';
import { saveTitles } from '../identity/feeds.ts';
import { joinShows, leaveShow } from '../identity/joins.ts';
import { loadShows, makeLead } from '../identity/shows.ts';
import { holdersOf } from './entries.ts';
import { offer } from './offers.ts';

/** Makes two feeds one show, and puts the second on every list that has it, in place of any other spelling. */
export async function replaceSpelling(write: AccountWrite, fromId: number, toId: number): Promise<void> {
  const { tx } = write;
  if (!(await joinShows(write, fromId, toId, 'user'))) {
    throw overLimit(`A podcast has at most ${limits.spellings} addresses. Separate some of them first.`);
  }
  await makeLead(tx, toId);
  const shows = await loadShows(tx, [toId]);
  const [from, to] = [shows.feed(fromId), shows.feed(toId)];
  await saveTitles(write, [{ url: to.url, title: to.title ?? from.title }]);
  await offer(write, await holdersOf(tx, toId), shows, { prefer: [toId] }, NOBODY);
  await resendToAll(write, [toId]);
}

/** Undoes a join. A list that had the show gets both, of those that a list ever had: nothing is removed on a guess. */
export async function separateSpelling(write: AccountWrite, feedId: number): Promise<void> {
  const { tx } = write;
  const holders = await holdersOf(tx, feedId);
  const restIds = (await loadShows(tx, [feedId])).feedIds.filter((id) => id !== feedId);
  await leaveShow(write, feedId);

  const shows = await loadShows(tx, [feedId, ...restIds]);
  const entries = await tx
    .selectFrom('subscriptions')
    .select('feed_id')
    .distinct()
    .where('feed_id', 'in', shows.feedIds)
    .execute();
  const add = [...new Set(entries.map((entry) => shows.idOf(entry.feed_id)))];
  await offer(write, holders, shows, { add }, NOBODY);
  await resendToAll(write, add);
}
