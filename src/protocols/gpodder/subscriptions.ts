import type { Routes } from '../../http/api.ts';
import { sinceOf } from '../../http/input.ts';
import { listReaderOf } from '../../http/readers.ts';
import { acceptChange, readChange, sendChanges } from './wire/changes.ts';

export const subscriptionRoutes: Routes = (api, ctx) => {
  api.get('/api/2/subscriptions/:user/:device.json', 'user', async (req, res) => {
    const since = sinceOf(req);
    const reader = await listReaderOf(ctx, req, since === 0 ? 'read' : undefined);
    await sendChanges(ctx, res, reader, since, 'gpodder');
  });

  api.post('/api/2/subscriptions/:user/:device.json', 'user', async (req, res) => {
    const sent = await readChange(req);
    const reader = await listReaderOf(ctx, req, 'upload');
    await acceptChange(ctx, res, reader, sent);
  });
};
