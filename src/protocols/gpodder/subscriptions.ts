import { withMovedFeeds } from '../../feeds/moves.ts';
import type { Routes } from '../../http/api.ts';
import { sinceOf } from '../../http/input.ts';
import { actAs, deviceOf, readerOf } from '../../http/readers.ts';
import { isVisiting } from '../../sync/apps/index.ts';
import { onDevice } from '../../sync/delivery/readers.ts';
import { changesSince, peekChanges } from '../../sync/subscriptions/reads.ts';
import { uploadChanges, uploadChangesFor } from '../../sync/subscriptions/writes.ts';
import { readChange, sendChanges, sendReceipt } from './wire.ts';

export const subscriptionRoutes: Routes = (api, ctx) => {
  api.get('/api/2/subscriptions/:user/:device.json', 'user', async (req, res) => {
    const since = sinceOf(req);
    const device = await deviceOf(ctx, req);
    const reader = readerOf(req);
    const changes =
      since === 0 && isVisiting(reader.app, device.app)
        ? await peekChanges(ctx, onDevice(reader, device.id))
        : await changesSince(ctx, await actAs(ctx, req, device), since);
    sendChanges(res, changes);
  });

  api.post('/api/2/subscriptions/:user/:device.json', 'user', async (req, res) => {
    const { change: sent, report } = await readChange(req);
    const device = await deviceOf(ctx, req);
    const change = await withMovedFeeds(ctx.store.db, device.id, sent);
    const cursor = isVisiting(readerOf(req).app, device.app)
      ? await uploadChangesFor(ctx, device, change)
      : await uploadChanges(ctx, await actAs(ctx, req, device), change);
    await sendReceipt(ctx, res, readerOf(req), cursor, report);
  });
};
