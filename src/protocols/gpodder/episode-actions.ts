import type { Routes } from '../../http/api.ts';
import { queryFlag, queryText, queryUrl, sinceOf } from '../../http/input.ts';
import { readerOf } from '../../http/readers.ts';
import { actionsSince } from '../../sync/actions/reads.ts';
import { uploadActions } from '../../sync/actions/writes.ts';
import { noteContact } from '../../sync/devices/records.ts';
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
    noteContact(ctx, reader);
    await sendActions(res, await actionsSince(ctx, reader, query), 'gpodder');
  });

  api.post('/api/2/episodes/:user.json', 'user', async (req, res) => {
    const { actions, report } = await readActions(req);
    const reader = readerOf(req);
    noteContact(ctx, reader);
    await sendReceipt(ctx, res, reader, await uploadActions(ctx, reader, actions, { registerDevices: true }), report);
  });
};
