import type { Context } from '../../context.ts';
import { type AccountWrite, writeAccount } from '../delivery/clock.ts';
import type { Reader } from '../delivery/readers.ts';
import { ensureFeedIds } from '../identity/feeds.ts';
import { mergeFeeds } from '../identity/merge-feeds.ts';
import { changeLists } from '../subscriptions/writes.ts';
import { addGuids, completeGuids, findGuidFeeds, retireGuids } from './guids.ts';
import { type Subscription, subscriptionOf } from './reads.ts';
import { type FeedState, markFeeds, requireState, stateOf } from './states.ts';

export interface SubscriptionChange {
  url?: string;
  guid?: string;
  subscribed?: boolean;
}

/** A write that may move subscriptions. Their history follows afterwards, as it can be too long for one transaction. */
export async function writeMoves<T>(
  ctx: Context,
  userId: number,
  work: (write: AccountWrite) => Promise<T>,
): Promise<T> {
  const { result, moves } = await writeAccount(ctx, userId, async (write) => ({
    result: await work(write),
    moves: await write.tx
      .selectFrom('feeds as f')
      .innerJoin('feed_marks as m', 'm.moved_to', 'f.id')
      .select(['m.feed_id', 'f.url'])
      .where('f.user_id', '=', userId)
      .where('m.stamp', '=', write.stamp)
      .execute(),
  }));
  for (const { feed_id, url } of moves) await mergeFeeds(ctx, userId, feed_id, url);
  return result;
}

/** Makes two feeds one subscription, at the URL of `to` and under the guid of `keeper`. It belongs in `writeMoves`. */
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
  if (from.subscribed) await changeLists(write, 'main', { add: [to.url], remove: [from.url] });
}

async function changeUrl(write: AccountWrite, reader: Reader, state: FeedState, url: string): Promise<FeedState> {
  if (url === state.url) return state;
  const to = await stateOf(write.tx, reader, (await ensureFeedIds(write, [url])).get(url)!);
  await joinFeeds(write, reader, { from: state, to, keeper: state });
  return stateOf(write.tx, reader, to.id);
}

async function changeGuid(write: AccountWrite, reader: Reader, state: FeedState, guid: string): Promise<FeedState> {
  if (guid === state.guid) return state;
  const { tx, userId, stamp } = write;
  const owner = (await findGuidFeeds(tx, userId, [guid])).get(guid);
  if (owner === undefined) {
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

const setSubscribed = (write: AccountWrite, { url }: FeedState, subscribed: boolean): Promise<void> =>
  changeLists(write, 'main', subscribed ? { add: [url], remove: [] } : { add: [], remove: [url] });

/** Changes the subscription that has or had this guid, and returns it under its current one. */
export function changeSubscription(
  ctx: Context,
  reader: Reader,
  guid: string,
  change: SubscriptionChange,
): Promise<Subscription> {
  return writeMoves(ctx, reader.userId, async (write) => {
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
    const deletion = tx.insertInto('deletions').values({ user_id: userId, at: now }).returning('id');
    return (await deletion.executeTakeFirstOrThrow()).id;
  });
}
