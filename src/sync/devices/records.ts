import type { Selectable } from 'kysely';
import type { DeviceTable, DeviceType } from '../../../db/tables/sync.ts';
import { claim, hasRoom } from '../../accounts/quotas/claims.ts';
import type { Context } from '../../context.ts';
import { notFound } from '../../errors.ts';
import { cleanLine } from '../../formats/text.ts';
import { prepared } from '../../storage/prepared.ts';
import type { Db } from '../../storage/store.ts';
import { type AccountWrite, writeAccount } from '../delivery/clock.ts';
import type { Reader } from '../delivery/readers.ts';
import { accountSetting } from '../settings.ts';
import { offerShows } from '../subscriptions/offers.ts';
import { ensureMainList, findMainList, listMembers, MAIN_GROUP, MAIN_LIST } from './groups.ts';
import { checkDeviceName } from './names.ts';

export type Device = Selectable<DeviceTable>;
export const deviceTypes = ['desktop', 'laptop', 'mobile', 'server', 'other'] as const satisfies DeviceType[];

export interface DeviceDetails {
  caption?: string;
  type?: DeviceType;
}

interface NewDevice extends DeviceDetails {
  app?: string;
  owner?: string;
  alone?: boolean;
}

const selectByName = prepared((db, args: { userId: number; name: string }) =>
  db.selectFrom('devices').selectAll().where('user_id', '=', args.userId).where('name', '=', args.name),
);

export const selectByOwner = prepared((db, args: { userId: number; owner: string }) =>
  db.selectFrom('devices').selectAll().where('user_id', '=', args.userId).where('owner', '=', args.owner),
);

export async function findDevice(db: Db, userId: number, name: string): Promise<Device | undefined> {
  checkDeviceName(name);
  return (await selectByName(db, { userId, name }))[0];
}

export async function requireDevice(db: Db, userId: number, name: string): Promise<Device> {
  const device = await findDevice(db, userId, name);
  if (!device) throw notFound(`There is no device "${name}". Register it first.`);
  return device;
}

export async function listLength(db: Db, listId: number): Promise<number> {
  const entries = db.selectFrom('subscriptions').where('device_id', '=', listId).where('subscribed', '=', 1);
  return (await entries.select((eb) => eb.fn.countAll<number>().as('count')).executeTakeFirstOrThrow()).count;
}

/** How many entries a new device of the main group starts with. */
const inheritance = async (tx: Db, userId: number): Promise<number> =>
  listLength(tx, (await findMainList(tx, userId)) ?? 0);

export async function hasRoomForDevice(tx: Db, userId: number): Promise<boolean> {
  const account = { tx, userId };
  return (await hasRoom(account, 'devices', 1)) && hasRoom(account, 'subscriptions', await inheritance(tx, userId));
}

/** Finds the device or makes it. A new one joins the main group, and starts with that group's feeds. */
export async function ensureDevice(write: AccountWrite, name: string, details: NewDevice = {}): Promise<Device> {
  const { tx, userId, now } = write;
  const found = await findDevice(tx, userId, name);
  if (found) return found;
  await claim(write, 'devices', 1);
  const linked = !details.alone && (await accountSetting(tx, userId, 'link_new_devices')) !== false;
  const device = await tx
    .insertInto('devices')
    .values({
      user_id: userId,
      name,
      caption: cleanLine(details.caption ?? ''),
      type: details.type ?? 'other',
      sync_group: linked ? MAIN_GROUP : null,
      owner: details.owner,
      app: details.app,
      created_at: now,
    })
    .returningAll()
    .executeTakeFirstOrThrow();
  if (linked) await offerShows(write, [await ensureMainList(write)], [device.id]);
  return device;
}

/** The device that a request names, made on first use. */
export async function namedDevice(ctx: Context, { userId, app }: Reader, name: string): Promise<Device> {
  const found = await findDevice(ctx.store.db, userId, name);
  return found ?? writeAccount(ctx, userId, (write) => ensureDevice(write, name, { app: app.name }));
}

/** Gives a reader that names no device one of its own, named after its app. */
export async function ensureOwnDevice(write: AccountWrite, { app, owner }: Reader): Promise<Device> {
  const [found] = await selectByOwner(write.tx, { userId: write.userId, owner });
  if (found) return found;
  const taken = new Set((await listMembers(write.tx, write.userId)).map((member) => member.name));
  const stem = app.name.toLowerCase().match(/\w+/g)?.join('-') ?? 'app';
  let name = stem;
  for (let count = 2; taken.has(name); count++) name = `${stem}-${count}`;
  return ensureDevice(write, name, { caption: app.name, app: app.name, owner });
}

export async function ownDevice(ctx: Context, reader: Reader): Promise<Device> {
  const [found] = await selectByOwner(ctx.store.db, { userId: reader.userId, owner: reader.owner });
  return found ?? writeAccount(ctx, reader.userId, (write) => ensureOwnDevice(write, reader));
}

/** Changes only what is given. */
export async function describeDevice(ctx: Context, device: Device, { caption, type }: DeviceDetails): Promise<void> {
  const change = { caption: caption === undefined ? undefined : cleanLine(caption), type };
  if ((change.caption ?? device.caption) === device.caption && (type ?? device.type) === device.type) return;
  await ctx.store.write((tx) => tx.updateTable('devices').set(change).where('id', '=', device.id).execute());
}

export function listDevices(db: Db, userId: number): Promise<(Device & { subscriptions: number })[]> {
  return db
    .selectFrom('devices as d')
    .selectAll()
    .select((eb) =>
      eb
        .selectFrom('subscriptions')
        .select(eb.fn.countAll<number>().as('count'))
        .whereRef('device_id', '=', 'd.id')
        .where('subscribed', '=', 1)
        .$asScalar()
        .$notNull()
        .as('subscriptions'),
    )
    .where('user_id', '=', userId)
    .where('name', '!=', MAIN_LIST)
    .orderBy('id')
    .execute();
}

/** The devices that do not share the main list. */
export const listDevicesApart = async (db: Db, userId: number): Promise<Device[]> =>
  (await listDevices(db, userId)).filter((device) => device.sync_group !== MAIN_GROUP);
