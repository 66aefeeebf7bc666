import { overLimit } from '../../errors.ts';
import { limits } from '../../limits.ts';
import { breathe } from '../../storage/batches.ts';
import type { AccountWrite } from '../delivery/clock.ts';
import { NOBODY } from '../delivery/readers.ts';
import { resendToAll } from '../delivery/resends.ts';
import { saveTitles } from '../identity/feeds.ts';
import { joinShows, leaveShow } from '../identity/joins.ts';
import { loadShows, makeLead } from '../identity/shows.ts';
import { changeSettings, readSettings, type Scope } from '../settings.ts';
import { holdersOf } from './entries.ts';
import { offer } from './offers.ts';

/** The surviving feed's own settings win. */
async function moveSettings(write: AccountWrite, fromId: number, podcast: string): Promise<void> {
  const { tx, userId } = write;
  const rows = await tx
    .deleteFrom('settings')
    .where('feed_id', '=', fromId)
    .returning(['episode_url', 'key', 'value'])
    .execute();
  for (const [episode, settings] of Map.groupBy(rows, (row) => row.episode_url)) {
    const scope: Scope = episode === null ? { scope: 'podcast', podcast } : { scope: 'episode', podcast, episode };
    // Consent to show one URL is not consent to show another, which may hold a password.
    const moved = settings.filter(({ key, value }) => key !== 'public_subscription' || value !== 'true');
    const set = Object.fromEntries(moved.map(({ key, value }) => [key, JSON.parse(value) as unknown]));
    await changeSettings(write, scope, { set: { ...set, ...(await readSettings(tx, userId, scope)) } });
    await breathe();
  }
}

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
  await moveSettings(write, fromId, to.url);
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
