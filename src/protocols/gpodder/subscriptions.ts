import type { Routes } from '../../http/api.ts';
import { sinceOf } from '../../http/input.ts';
import { actAs, deviceOf } from '../../http/readers.ts';
import { acceptChange, readChange, sendChanges } from './wire/changes.ts';

export const subscriptionRoutes: Routes = (api, ctx) => {
  api.get('/api/2/subscriptions/:user/:device.json', 'user', async (req, res) => {
    const since = sinceOf(req);
    const reader = await actAs(ctx, req, await deviceOf(ctx, req));
    await sendChanges(ctx, res, reader, since, 'gpodder');
  });

  api.post('/api/2/subscriptions/:user/:device.json', 'user', async (req, res) => {
    const sent = await readChange(req);
    const reader = await actAs(ctx, req, await deviceOf(ctx, req));
    await acceptChange(ctx, res, reader, sent);
  });
};
