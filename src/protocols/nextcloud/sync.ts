import type { Context } from '../../context.ts';
import type { Api } from '../../http/api.ts';
import { sinceOf } from '../../http/input.ts';
import { ownDeviceReaderOf } from '../../http/readers.ts';
import { actionsSince } from '../../sync/actions/reads.ts';
import { uploadActions } from '../../sync/actions/writes.ts';
import { changesSince } from '../../sync/subscriptions/reads.ts';
import { uploadChanges } from '../../sync/subscriptions/writes.ts';
import { readActions, sendActions } from '../gpodder/wire/actions.ts';
import { readChange, sendChanges } from '../gpodder/wire/changes.ts';
import { sendReceipt } from '../gpodder/wire/receipt.ts';

export const ROOT = '/index.php/apps/gpoddersync';
/** Nextcloud answers with and without `/index.php`. */
export const SHORT_ROOT = '/apps/gpoddersync';

export function syncRoutes(api: Api, ctx: Context, root: string): void {
  api.get(`${root}/subscriptions`, 'token', async (req, res) => {
    const since = sinceOf(req);
    sendChanges(res, await changesSince(ctx, await ownDeviceReaderOf(ctx, req), since), 'nextcloud');
  });

  api.post(`${root}/subscription_change/create`, 'token', async (req, res) => {
    const reader = await ownDeviceReaderOf(ctx, req);
    const { change, report } = await readChange(req);
    await sendReceipt(ctx, res, reader, await uploadChanges(ctx, reader, change), report);
  });

  api.get(`${root}/episode_action`, 'token', async (req, res) => {
    // Podcast Merlin writes the position of every action that it gets, whatever its kind.
    const query = { since: sinceOf(req), wholePlaysOnly: true };
    await sendActions(res, await actionsSince(ctx, await ownDeviceReaderOf(ctx, req), query), 'nextcloud');
  });

  api.post(`${root}/episode_action/create`, 'token', async (req, res) => {
    const reader = await ownDeviceReaderOf(ctx, req);
    const { actions, report } = await readActions(req);
    await sendReceipt(ctx, res, reader, await uploadActions(ctx, reader, actions), report);
  });
}
