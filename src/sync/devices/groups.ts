import type { Context } from '../../context.ts';
import { notFound, overLimit } from '../../errors.ts';
import { limits } from '../../limits.ts';
import { breathe } from '../../storage/batches.ts';
import type { Db } from '../../storage/store.ts';
import { type AccountWrite, writeAccount } from '../delivery/clock.ts';
import type { Reader } from '../delivery/readers.ts';
import { resendToAll } from '../delivery/resends.ts';
import { offerShows } from '../subscriptions/offers.ts';
import { announceTour } from './tours.ts';

export const MAIN_GROUP = 0;
/** The name of the row that holds the main group's own list, which exists even with no device. */
export const MAIN_LIST = '';

/** A list, and the group that shares its changes. */
export interface Member {
  id: number;
  name: string;
  group: number | null;
  app: string | null;
}

/** Every list of the account, the main group's own included. */
export function listMembers(db: Db, userId: number): Promise<Member[]> {
  return db
    .selectFrom('devices')
    .select(['id', 'name', 'sync_group as group', 'app'])
    .where('user_id', '=', userId)
    .orderBy('id')
    .execute();
}

export const groupOf = (member: Member, all: Member[]): Member[] =>
  member.group === null ? [member] : all.filter((other) => other.group === member.group);

export async function findMainList(db: Db, userId: number): Promise<number | undefined> {
  const query = db.selectFrom('devices').select('id').where('user_id', '=', userId).where('name', '=', MAIN_LIST);
  return (await query.executeTakeFirst())?.id;
}

export async function ensureMainList({ tx, userId, now }: AccountWrite): Promise<number> {
  const found = await findMainList(tx, userId);
  if (found) return found;
  const { id } = await tx
    .insertInto('devices')
    .values({ user_id: userId, name: MAIN_LIST, caption: '', type: 'other', sync_group: MAIN_GROUP, created_at: now })
    .returning('id')
    .executeTakeFirstOrThrow();
  return id;
}

/** Joins the devices' groups into one, and gives each member the union of their lists. */
export async function link(write: AccountWrite, deviceIds: number[]): Promise<void> {
  const all = await listMembers(write.tx, write.userId);
  const named = all.filter((member) => deviceIds.includes(member.id));
  const members = [...new Set(named.flatMap((member) => groupOf(member, all)))];
  const groups = members.map((member) => member.group);
  if (members.length < 2 || groups.every((group) => group !== null && group === groups[0])) return;

  const ids = members.map((member) => member.id);
  const group = groups.includes(MAIN_GROUP) ? MAIN_GROUP : Math.max(...all.map((member) => member.group ?? 0)) + 1;
  await write.tx.updateTable('devices').set({ sync_group: group }).where('id', 'in', ids).execute();
  await resendToAll(write, await offerShows(write, ids, ids));
}

/** The devices keep their lists. */
export async function unlink({ tx, userId }: AccountWrite, deviceIds: number[]): Promise<void> {
  if (deviceIds.length === 0) return;
  await tx
    .updateTable('devices')
    .set({ sync_group: null })
    .where('user_id', '=', userId)
    .where('id', 'in', deviceIds)
    .where('name', '!=', MAIN_LIST)
    .execute();
}

/** The sets of devices that end up together, so that no device's list is gone through twice. */
function merged(groups: number[][], members: Member[]): number[][] {
  const labels = new Map(members.map(({ id, group }) => [id, group ?? -id]));
  for (const ids of groups) {
    const joined = new Set(ids.map((id) => labels.get(id)!));
    const [label] = joined;
    for (const [id, former] of labels) if (joined.has(former)) labels.set(id, label!);
  }
  return [...Map.groupBy(new Set(groups.flat()), (id) => labels.get(id)).values()];
}

/** Links and then unlinks devices by name. One unknown name changes nothing. */
export async function regroup(
  ctx: Context,
  { userId, app }: Pick<Reader, 'userId' | 'app'>,
  groups: string[][],
  alone: string[],
): Promise<void> {
  if (groups.length > limits.devices) throw overLimit(`A request links at most ${limits.devices} groups.`);
  return writeAccount(ctx, userId, async (write) => {
    const members = await listMembers(write.tx, userId);
    const known = new Map(members.map(({ name, id }) => [name, id]));
    known.delete(MAIN_LIST);
    const idsOf = (names: string[]): number[] =>
      [...new Set(names)].map((name) => {
        const id = known.get(name);
        if (!id) throw notFound(`There is no device "${name.slice(0, 100)}". Register it first.`);
        return id;
      });
    for (const ids of merged(groups.map(idsOf), members)) {
      await link(write, ids);
      await breathe();
    }
    await unlink(write, idsOf(alone));
    await announceTour(write, app, idsOf(groups.flat()));
  });
}

/** The devices' names, by group. A group's only device counts as alone. */
export async function groupedNames(db: Db, userId: number): Promise<{ groups: string[][]; alone: string[] }> {
  const devices = (await listMembers(db, userId)).filter((member) => member.name !== MAIN_LIST);
  const byGroup = Map.groupBy(devices, (device) => device.group ?? device.name);
  const names = [...byGroup.values()].map((members) => members.map((member) => member.name));
  return {
    groups: names.filter((group) => group.length > 1),
    alone: names.filter((group) => group.length === 1).flat(),
  };
}
