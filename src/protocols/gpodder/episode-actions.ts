import type { Request, Response } from 'express';
import type { Routes } from '../../http/api.ts';
import { callerOf } from '../../http/caller.ts';
import { param, queryFlag, queryText, queryUrl, sinceOf } from '../../http/input.ts';
import { readerOf } from '../../http/readers.ts';
import { actionsSince } from '../../sync/actions/reads.ts';
import { uploadActions } from '../../sync/actions/writes.ts';
import { checkDeviceName } from '../../sync/devices/names.ts';
import { noteContact } from '../../sync/health/contact.ts';
import { recogniseByRoute } from './dialects.ts';
import { readActions, sendActions } from './wire/actions.ts';
import { sendReceipt } from './wire/receipt.ts';

export const episodeActionRoutes: Routes = (api, ctx) => {
  api.get('/api/2/episodes/:user.json', 'user', async (req, res) => {
    const query = {
      since: sinceOf(req),
      podcast: queryText(req, 'podcast') && queryUrl(req, 'podcast'),
      device: queryText(req, 'device'),
      aggregated: queryFlag(req, 'aggregated'),
    };
    const reader = readerOf(req);
    noteContact(ctx, reader, callerOf(req));
    await sendActions(res, await actionsSince(ctx, reader, query), 'gpodder');
  });

  async function upload(req: Request, res: Response, device?: string): Promise<void> {
    const { actions, report } = await readActions(req);
    if (device !== undefined) {
      checkDeviceName(device);
      await recogniseByRoute(ctx, req, device);
      for (const action of actions) action.device ??= device;
    }
    const reader = readerOf(req);
    noteContact(ctx, reader, callerOf(req));
    await sendReceipt(ctx, res, reader, await uploadActions(ctx, reader, actions, { registerDevices: true }), report);
  }
  api.post('/api/2/episodes/:user.json', 'user', upload);
  api.post('/api/2/episodes/:user/:device.json', 'user', (req, res) => upload(req, res, param(req, 'device')));
};
