import type { Routes } from '../../http/api.ts';
import { sinceOf } from '../../http/input.ts';
import { actAs, deviceOf } from '../../http/readers.ts';
import { changesSince } from '../../sync/subscriptions/reads.ts';
import { uploadChanges } from '../../sync/subscriptions/writes.ts';
import { readChange, sendChanges } from './wire/changes.ts';
import { sendReceipt } from './wire/receipt.ts';

export const subscriptionRoutes: Routes = (api, ctx) => {
  api.get('/api/2/subscriptions/:user/:device.json', 'user', async (req, res) => {
    const since = sinceOf(req);
    const reader = await actAs(ctx, req, await deviceOf(ctx, req));
    sendChanges(res, await changesSince(ctx, reader, since), 'gpodder');
  });

  api.post('/api/2/subscriptions/:user/:device.json', 'user', async (req, res) => {
    const { change, report } = await readChange(req);
    const reader = await actAs(ctx, req, await deviceOf(ctx, req));
    await sendReceipt(ctx, res, reader, await uploadChanges(ctx, reader, change), report);
  });
};
