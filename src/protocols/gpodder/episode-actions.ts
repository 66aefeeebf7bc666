import type { Request, Response } from 'express';
import type { Routes } from '../../http/api.ts';
import { callerOf } from '../../http/caller.ts';
import { param, queryFlag, queryText, queryUrl, sinceOf } from '../../http/input.ts';
import { readerOf } from '../../http/readers.ts';
import { checkDeviceName } from '../../sync/devices/names.ts';
import { noteContact } from '../../sync/health/contact.ts';
import { recogniseByRoute } from './dialects.ts';
import { acceptActions, readActions, sendActions } from './wire/actions.ts';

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
    await sendActions(ctx, res, reader, query, 'gpodder');
  });

  async function upload(req: Request, res: Response, device?: string): Promise<void> {
    const sent = await readActions(req);
    if (device !== undefined) {
      checkDeviceName(device);
      await recogniseByRoute(ctx, req, device);
      for (const action of sent.actions) action.device ??= device;
    }
    const reader = readerOf(req);
    noteContact(ctx, reader, callerOf(req));
    await acceptActions(ctx, res, reader, sent, { registerDevices: true });
  }
  api.post('/api/2/episodes/:user.json', 'user', upload);
  api.post('/api/2/episodes/:user/:device.json', 'user', (req, res) => upload(req, res, param(req, 'device')));
};
