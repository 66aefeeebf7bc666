import type { Context } from '../../context.ts';
import type { Api } from '../../http/api.ts';
import { sinceOf } from '../../http/input.ts';
import { ownDeviceReaderOf, positionReaderOf } from '../../http/readers.ts';
import { acceptActions, readActions, sendActions } from '../gpodder/wire/actions.ts';
import { acceptChange, readChange, sendChanges } from '../gpodder/wire/changes.ts';

export const ROOT = '/index.php/apps/gpoddersync';
/** Nextcloud answers with and without `/index.php`. */
export const SHORT_ROOT = '/apps/gpoddersync';

export function syncRoutes(api: Api, ctx: Context, root: string): void {
  api.get(`${root}/subscriptions`, 'token', async (req, res) => {
    const since = sinceOf(req);
    await sendChanges(ctx, res, await ownDeviceReaderOf(ctx, req), since, 'nextcloud');
  });

  api.post(`${root}/subscription_change/create`, 'token', async (req, res) => {
    const reader = await ownDeviceReaderOf(ctx, req);
    await acceptChange(ctx, res, reader, await readChange(req));
  });

  api.get(`${root}/episode_action`, 'token', async (req, res) => {
    // Podcast Merlin writes the position of every action that it gets, whatever its kind.
    const query = { since: sinceOf(req), wholePlaysOnly: true };
    await sendActions(ctx, res, await positionReaderOf(ctx, req), query, 'nextcloud');
  });

  api.post(`${root}/episode_action/create`, 'token', async (req, res) => {
    const reader = await positionReaderOf(ctx, req);
    await acceptActions(ctx, res, reader, await readActions(req));
  });
}
