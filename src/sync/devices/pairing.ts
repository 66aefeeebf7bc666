import { insertAppPassword } from '../../accounts/app-passwords.ts';
import { grantLoginFlow, requireLoginFlow } from '../../accounts/login-flows.ts';
import type { Context } from '../../context.ts';
import { cleanLine } from '../../formats/text.ts';
import { writeAccount } from '../delivery/clock.ts';
import { appReader } from '../delivery/readers.ts';
import { ensureOwnDevice } from './records.ts';

/** Approves an app's login flow: it gets an app password and a device, both named `label` or else after the app. */
export async function pairApp(ctx: Context, userId: number, loginToken: string, label: string): Promise<void> {
  const { app } = await requireLoginFlow(ctx, loginToken);
  const caption = cleanLine(label, 100) || app;
  await writeAccount(ctx, userId, async (write) => {
    const { id } = await insertAppPassword(write.tx, ctx.now(), userId, caption);
    await grantLoginFlow(write.tx, loginToken, id);
    const device = await ensureOwnDevice(write, appReader(userId, { name: app }, id));
    await write.tx.updateTable('devices').set({ caption }).where('id', '=', device.id).execute();
  });
}
