import { inBatches } from '../../storage/batches.ts';
import { preparedForList } from '../../storage/prepared.ts';
import type { AccountWrite } from '../delivery/clock.ts';
import type { Reader } from '../delivery/readers.ts';
import type { Spelling } from '../identity/feeds.ts';
import type { Shows } from '../identity/shows.ts';
import { DeviceList } from './entries.ts';

const selectStates = preparedForList((db, feeds: { id: number }[], { deviceId }: { deviceId: number }) =>
  db
    .selectFrom('subscriptions')
    .select(['feed_id', 'subscribed'])
    .where('device_id', '=', deviceId)
    .where(
      'feed_id',
      'in',
      feeds.map((feed) => feed.id),
    ),
);

/** How an upload's feeds stood on its device's list: `other` if that had removed one, or had its show under another spelling. */
export type Standings = Map<number, 'listed' | 'other' | 'unknown'>;

/** Whether the device has silently put this spelling in place of the one on its list. */
function hasMovedTo(list: DeviceList, feedId: number): boolean {
  const entries = list.entriesOf(feedId);
  // While a replacement is under way, its queue holds plays from before.
  const isSettled = entries.every(
    ({ subscribed, delivery }) => delivery !== 'waiting' && (subscribed || delivery !== 'sent'),
  );
  return (
    isSettled && list.listed(feedId).length === 1 && (!list.knows(feedId) || list.get(feedId).delivery === 'aside')
  );
}

/**
 * An app that follows a move says so only by the URL in its next action. That spelling takes the other's place on its
 * list, without a word.
 */
export async function noteSpellingsInUse(
  write: AccountWrite,
  { app, deviceId }: Reader,
  shows: Shows,
  used: Spelling[],
): Promise<Standings> {
  if (deviceId === null || !app.followsMoves) return new Map();
  const standings: Standings = new Map(used.map(({ id, leadId }) => [id, leadId === null ? 'unknown' : 'other']));
  for await (const feeds of inBatches(
    [...standings.keys()].map((id) => ({ id })),
    250,
  )) {
    for (const { feed_id, subscribed } of await selectStates(write.tx, feeds, { deviceId }))
      standings.set(feed_id, subscribed ? 'listed' : 'other');
  }
  const spelt = used.filter((feed) => feed.leadId !== null);
  if (spelt.every(({ id }) => standings.get(id) === 'listed')) return standings;

  const list = await DeviceList.load(write, deviceId, shows);
  for (const feedId of new Map(spelt.map((feed) => [feed.leadId, feed.id])).values()) {
    if (!hasMovedTo(list, feedId)) continue;
    const listed = list.listed(feedId)[0]!;
    list.amend(feedId, { ...listed, feed_id: feedId, added: 1 });
    list.setAside(listed.feed_id);
  }
  await list.save();
  return standings;
}
