import type { Context } from '../../context.ts';
import type { App } from '../apps/app.ts';
import { writeAccount } from '../delivery/clock.ts';
import { ensureDevice, selectByOwner } from './records.ts';

// An app that sends no name may still give itself away. From then on its app password stands for it, which is noted on
// its device. The account's password cannot, as other programs without a name use that too.

export interface Install {
  userId: number;
  appPasswordId: number;
  app: App;
}

const markOf = ({ appPasswordId, app }: Install): string => `p${appPasswordId} ${app.name}`;

export async function isRemembered(ctx: Context, install: Install): Promise<boolean> {
  return (await selectByOwner(ctx.store.db, { userId: install.userId, owner: markOf(install) })).length > 0;
}

export async function remember(ctx: Context, install: Install, deviceName: string): Promise<void> {
  const { userId, app } = install;
  const owner = markOf(install);
  await writeAccount(ctx, userId, async (write) => {
    if ((await selectByOwner(write.tx, { userId, owner })).length > 0) return;
    const device = await ensureDevice(write, deviceName, { app: app.name });
    // Any other owner finds the device by that, having no id for it.
    if (device.owner !== null && !device.owner.endsWith(` ${app.name}`)) return;
    await write.tx.updateTable('devices').set({ owner }).where('id', '=', device.id).execute();
  });
}
