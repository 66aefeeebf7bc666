import type { Selectable } from 'kysely';
import type { Tables } from '../../../db/tables/index.ts';
import { claim } from '../../accounts/quotas/claims.ts';
import { sizeOfSetting } from '../../accounts/quotas/measures.ts';
import type { Context } from '../../context.ts';
import { conflict, notFound } from '../../errors.ts';
import { inBatches } from '../../storage/batches.ts';
import { type AccountWrite, writeAccount } from '../delivery/clock.ts';
import { devicePrefix } from '../delivery/readers.ts';
import { loadShows } from '../identity/shows.ts';
import { forgetRemoval, keepRemoval, type RemovalRef, requireRemoval } from '../removals.ts';
import { feedsOn } from '../subscriptions/entries.ts';
import { changeLists } from '../subscriptions/writes.ts';
import { link, listMembers, MAIN_LIST } from './groups.ts';
import { type Device, listDevices } from './records.ts';

const BY_DEVICE = ['subscriptions', 'settings', 'problems'] as const;
const BY_READER = ['bookmarks', 'resends', 'reminders'] as const;
type Table = (typeof BY_DEVICE | typeof BY_READER)[number];

interface Deleted {
  device: Device;
  stamp: number;
  /** The lists that it was linked with. */
  peerIds: number[];
  rows: [Table, Selectable<Tables[Table]>[]][];
}

/** Its list and its settings go. Its actions stay in the history. Returns the removal's id. */
export function deleteDevice(ctx: Context, { id, user_id }: Device): Promise<number> {
  return writeAccount(ctx, user_id, async (write) => {
    const { tx, stamp } = write;
    const rows: Deleted['rows'] = [];
    for (const table of BY_DEVICE) {
      rows.push([table, await tx.deleteFrom(table).where('device_id', '=', id).returningAll().execute()]);
    }
    for (const table of BY_READER) {
      const deletion = tx
        .deleteFrom(table)
        .where('user_id', '=', user_id)
        .where((eb) => eb('reader', '=', devicePrefix(id)).or('reader', 'like', `${devicePrefix(id)} %`));
      rows.push([table, await deletion.returningAll().execute()]);
    }
    const device = await tx.deleteFrom('devices').where('id', '=', id).returningAll().executeTakeFirst();
    if (!device) throw notFound('There is no such device in your account.');
    const peers = (await listMembers(tx, user_id)).filter(({ group }) => group !== null && group === device.sync_group);
    return keepRemoval(write, 'device', {
      device,
      stamp,
      peerIds: peers.map((peer) => peer.id),
      rows,
    } satisfies Deleted);
  });
}

/** Linking gives the union of the lists, so what the group has dropped meanwhile goes first. */
async function rejoin(write: AccountWrite, { device, stamp, peerIds }: Deleted): Promise<void> {
  const { tx, userId } = write;
  const peers = (await listMembers(tx, userId)).filter(({ id }) => peerIds.includes(id));
  const peer = peers.find(({ name }) => name === MAIN_LIST) ?? peers[0];
  if (!peer) return;
  const dropped = await tx
    .selectFrom('subscriptions as s')
    .innerJoin('feeds as f', 'f.id', 's.feed_id')
    .select(['f.id', 'f.url'])
    .where('s.device_id', '=', peer.id)
    .where('s.subscribed', '=', 0)
    .where('s.stamp', '>', stamp)
    .execute();
  const held = await feedsOn(tx, [peer.id]);
  const shows = await loadShows(
    tx,
    [...dropped, ...held].map(({ id }) => id),
  );
  const kept = new Set(held.map(({ id }) => shows.idOf(id)));
  const remove = dropped.filter(({ id }) => !kept.has(shows.idOf(id))).map(({ url }) => url);
  await changeLists(write, { deviceId: device.id }, { add: [], remove });
  await link(write, [peer.id, device.id]);
}

async function claimRoomFor(write: AccountWrite, { rows }: Deleted): Promise<void> {
  const byTable = new Map(rows);
  const settings = byTable.get('settings') as Tables['settings'][];
  await claim(write, 'devices', 1);
  await claim(write, 'subscriptions', byTable.get('subscriptions')!.length);
  await claim(
    write,
    'settings',
    settings.reduce((sum, { key, value }) => sum + sizeOfSetting(key, value, null), 0),
  );
}

/** Puts a deleted device back under its old id, which its actions and its app's cookie still name. */
export function restoreDevice(ctx: Context, removal: RemovalRef): Promise<Device> {
  return writeAccount(ctx, removal.userId, async (write) => {
    const { tx, userId } = write;
    const deleted = await requireRemoval<Deleted>(tx, 'device', removal);
    const { device } = deleted;
    const isHeir = ({ name, owner }: Device): boolean => name === device.name || (!!owner && owner === device.owner);
    if ((await listDevices(tx, userId)).some(isHeir)) {
      throw conflict('Its app has synced since, and is back as a new device.');
    }
    await claimRoomFor(write, deleted);
    await tx
      .insertInto('devices')
      .values({ ...device, sync_group: null })
      .execute();
    for (const [table, rows] of deleted.rows) {
      for await (const batch of inBatches(rows)) {
        await tx
          .insertInto(table)
          .values(batch)
          .onConflict((clash) => clash.doNothing())
          .execute();
      }
    }
    await rejoin(write, deleted);
    await forgetRemoval(tx, removal.id);
    return device;
  });
}
