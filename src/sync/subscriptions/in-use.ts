import { inBatches } from '../../storage/batches.ts';
import { preparedForList } from '../../storage/prepared.ts';
import type { AccountWrite } from '../delivery/clock.ts';
import type { Reader } from '../delivery/readers.ts';
import type { Spelling } from '../identity/feeds.ts';
import type { Shows } from '../identity/shows.ts';
import { DeviceList } from './entries.ts';

const selectDropped = preparedForList((db, feeds: { id: number }[], { deviceId }: { deviceId: number }) =>
  db
    .selectFrom('subscriptions')
    .select('feed_id')
    .where('device_id', '=', deviceId)
    .where('subscribed', '=', 0)
    .where(
      'feed_id',
      'in',
      feeds.map((feed) => feed.id),
    ),
);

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
 * list, without a word. Returns the feeds that the device was not known to have, or has been told to remove.
 */
export async function noteSpellingsInUse(
  write: AccountWrite,
  { app, deviceId }: Reader,
  shows: Shows,
  used: Spelling[],
): Promise<Set<number>> {
  const unforeseen = new Set<number>();
  if (deviceId === null || !app.followsMoves) return unforeseen;
  for await (const feeds of inBatches(
    [...new Set(used)].map(({ id }) => ({ id })),
    250,
  )) {
    for (const { feed_id } of await selectDropped(write.tx, feeds, { deviceId })) unforeseen.add(feed_id);
  }
  const spelt = used.filter((feed) => feed.leadId !== null);
  if (spelt.length === 0) return unforeseen;

  const list = await DeviceList.load(write, deviceId, shows);
  for (const { id } of spelt) if (!list.get(id).subscribed) unforeseen.add(id);
  for (const feedId of new Map(spelt.map((feed) => [feed.leadId, feed.id])).values()) {
    if (!hasMovedTo(list, feedId)) continue;
    const listed = list.listed(feedId)[0]!;
    list.amend(feedId, { ...listed, feed_id: feedId, added: 1 });
    list.setAside(listed.feed_id);
  }
  await list.save();
  return unforeseen;
}
