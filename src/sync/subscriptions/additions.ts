import { overQuota } from '../../accounts/quotas/claims.ts';
import type { Context } from '../../context.ts';
import type { ListedFeed } from '../../formats/listed-feed.ts';
import { inBatches } from '../../storage/batches.ts';
import { type AccountWrite, writeAccount } from '../delivery/clock.ts';
import { ensureMainList, listMembers, MAIN_GROUP } from '../devices/groups.ts';
import { listLength } from '../devices/records.ts';
import { saveTitles } from '../identity/feeds.ts';
import { fitChange, showsAtOnce } from './room.ts';
import { changeLists } from './writes.ts';

type Reach = 'main' | 'everywhere';

const changeOf = (feeds: ListedFeed[]): { add: string[]; remove: [] } => ({
  add: feeds.map((feed) => feed.url),
  remove: [],
});

async function subscribe(write: AccountWrite, reach: Reach, feeds: ListedFeed[]): Promise<number> {
  const mainList = await ensureMainList(write);
  const before = await listLength(write.tx, mainList);
  await changeLists(write, reach, changeOf(feeds));
  await saveTitles(write, feeds);
  return (await listLength(write.tx, mainList)) - before;
}

/**
 * Subscribes to clean URLs from outside any app, in slices, and returns how many are new to the main list.
 * A list that does not fit is refused before any of it is stored.
 */
export async function subscribeAll(ctx: Context, userId: number, reach: Reach, feeds: ListedFeed[]): Promise<number> {
  const members = await listMembers(ctx.store.db, userId);
  const lists = members.filter(({ group }) => reach === 'everywhere' || group === MAIN_GROUP).map(({ id }) => id);
  const size = showsAtOnce(lists.length);
  if (feeds.length > size) {
    const [passed] = (await fitChange(ctx, userId, lists, changeOf(feeds))).unfit.values();
    if (passed) throw overQuota(ctx.config.quotas, passed);
  }
  let added = 0;
  for await (const slice of inBatches(feeds, size)) {
    const entries = slice.length * Math.max(lists.length, 1);
    added += await writeAccount(ctx, userId, (write) => subscribe(write, reach, slice), entries);
  }
  return added;
}
