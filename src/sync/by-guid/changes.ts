import { claim } from '../../accounts/quotas/claims.ts';
import type { Context } from '../../context.ts';
import { type AccountWrite, writeAccount } from '../delivery/clock.ts';
import { NOBODY, type Reader } from '../delivery/readers.ts';
import { ensureMainList } from '../devices/groups.ts';
import { loadShows } from '../identity/shows.ts';
import { DeviceList } from '../subscriptions/entries.ts';
import { replaceSpelling } from '../subscriptions/replacement.ts';
import { claimFeeds } from '../subscriptions/room.ts';
import { changeLists } from '../subscriptions/writes.ts';
import { addGuids, completeGuids, findGuidFeeds, retireGuids } from './guids.ts';
import { type Subscription, subscriptionOf } from './reads.ts';
import { type FeedState, markFeeds, requireState, stateOf } from './states.ts';

/** An app asks how a deletion went straight after it. */
const KEPT_DELETIONS = 1_000;

export interface SubscriptionChange {
  url?: string;
  guid?: string;
  subscribed?: boolean;
}

/** Makes two feeds one subscription, at the URL of `to` and under the guid of `keeper`. */
export async function joinFeeds(
  write: AccountWrite,
  reader: Reader,
  { from, to, keeper }: Record<'from' | 'to' | 'keeper', FeedState>,
): Promise<void> {
  const { tx, now } = write;
  await retireGuids(write, [keeper === from ? to.id : from.id]);
  await tx.updateTable('feed_guids').set({ feed_id: to.id }).where('feed_id', '=', from.id).execute();
  await tx.updateTable('feed_marks').set({ moved_to: to.id }).where('moved_to', '=', from.id).execute();
  await markFeeds(write, reader, [from], { moved_to: to.id });
  await markFeeds(write, reader, [{ ...to, newsStamp: Math.max(from.newsStamp, to.newsStamp) }], { changed_at: now });
  await replaceSpelling(write, from.id, to.id);
}

async function changeUrl(write: AccountWrite, reader: Reader, state: FeedState, url: string): Promise<FeedState> {
  if (url === state.url) return state;
  const to = await stateOf(write.tx, reader, (await claimFeeds(write, [url])).get(url)!.id);
  await joinFeeds(write, reader, { from: state, to, keeper: state });
  return stateOf(write.tx, reader, to.id);
}

async function changeGuid(write: AccountWrite, reader: Reader, state: FeedState, guid: string): Promise<FeedState> {
  if (guid === state.guid) return state;
  const { tx, userId, stamp } = write;
  const owner = (await findGuidFeeds(tx, userId, [guid])).get(guid);
  if (owner === undefined) {
    await claim(write, 'guids', 1);
    await addGuids(write, new Map([[guid, state.id]]));
  } else if (owner === state.id) {
    // Going back to a former guid must not make a loop.
    await retireGuids(write, [state.id]);
    await tx
      .updateTable('feed_guids')
      .set({ until_at: null, stamp })
      .where('user_id', '=', userId)
      .where('guid', '=', guid)
      .execute();
  } else {
    const other = await stateOf(tx, reader, owner);
    // A URL that the user has dropped must not replace one that is in use.
    const [from, to] = state.subscribed && !other.subscribed ? [other, state] : [state, other];
    await joinFeeds(write, reader, { from, to, keeper: other });
    return stateOf(tx, reader, to.id);
  }
  return stateOf(tx, reader, state.id);
}

/** Dropping one of two spellings on the main list is a tidy-up, which no device hears of. */
async function setSubscribed(
  write: AccountWrite,
  { id, url, subscribed: was }: FeedState,
  subscribed: boolean,
): Promise<void> {
  const list = await DeviceList.load(write, await ensureMainList(write), await loadShows(write.tx, [id]));
  if (!list.listed(id).some((entry) => entry.feed_id !== id)) {
    return changeLists(write, 'main', subscribed ? { add: [url], remove: [] } : { add: [], remove: [url] });
  }
  if (subscribed !== was) list.turn(id, subscribed ? 1 : 0, { writer: NOBODY, delivery: 'waiting' });
  await list.save();
}

/** Changes the subscription that has or had this guid, and returns it under its current one. */
export function changeSubscription(
  ctx: Context,
  reader: Reader,
  guid: string,
  change: SubscriptionChange,
): Promise<Subscription> {
  return writeAccount(ctx, reader.userId, async (write) => {
    await completeGuids(write);
    let state = await requireState(write.tx, reader, guid);
    if (change.guid !== undefined) state = await changeGuid(write, reader, state, change.guid);
    if (change.url !== undefined) state = await changeUrl(write, reader, state, change.url);

    const changedAt = change.url === undefined && change.subscribed === undefined ? state.changedAt : write.now;
    const { subscribed = state.subscribed } = change;
    await markFeeds(write, reader, [state], { changed_at: changedAt });
    if (change.subscribed !== undefined) await setSubscribed(write, state, subscribed);
    return subscriptionOf({ ...state, subscribed, changedAt }, state.guid!, change.guid ? write.now : undefined);
  });
}

/** Unsubscribes and marks the subscription as deleted, and returns the deletion's id. Listening history is kept. */
export function deleteSubscription(ctx: Context, reader: Reader, guid: string): Promise<number> {
  return writeAccount(ctx, reader.userId, async (write) => {
    const { tx, userId, now } = write;
    await completeGuids(write);
    const state = await requireState(tx, reader, guid);
    await markFeeds(write, reader, [state], { changed_at: now, deleted_at: now });
    await setSubscribed(write, state, false);
    const newest = tx.selectFrom('deletions').select('id').where('user_id', '=', userId).orderBy('id', 'desc');
    await tx
      .deleteFrom('deletions')
      .where('user_id', '=', userId)
      .where('id', 'not in', newest.limit(KEPT_DELETIONS - 1))
      .execute();
    const deletion = tx.insertInto('deletions').values({ user_id: userId, at: now }).returning('id');
    return (await deletion.executeTakeFirstOrThrow()).id;
  });
}
