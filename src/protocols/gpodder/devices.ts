import * as z from 'zod';
import type { Handler, Routes } from '../../http/api.ts';
import { callerOf } from '../../http/caller.ts';
import { jsonBodyOf } from '../../http/input.ts';
import { actAs, deviceOf } from '../../http/readers.ts';
import { sendJson } from '../../http/reply.ts';
import { groupedNames, regroup } from '../../sync/devices/groups.ts';
import { handOver, mayTakeOver } from '../../sync/devices/ownership.ts';
import { describeDevice, deviceTypes, listDevices } from '../../sync/devices/records.ts';

const deviceBody = z.object({
  caption: z.string().nullish(),
  type: z.string().toLowerCase().pipe(z.enum(deviceTypes)).nullish(),
});

export const deviceRoutes: Routes = (api, ctx) => {
  const update: Handler = async (req, res) => {
    const { caption, type } = await jsonBodyOf(
      req,
      deviceBody,
      `{"caption": TEXT, "type": "${deviceTypes.join('|')}"}`,
    );
    const device = await deviceOf(ctx, req);
    await describeDevice(ctx, device, { caption: caption ?? undefined, type: type ?? undefined });
    const { app } = callerOf(req);
    const takesOver = mayTakeOver(app, device);
    if (takesOver) await ctx.store.write((tx) => handOver(tx, device, app));
    await actAs(ctx, req, takesOver ? { ...device, app: app.name } : device);
    // mygpoclient takes any body for a failure.
    res.end();
  };
  api.post('/api/2/devices/:user/:device.json', 'user', update);
  api.put('/api/2/devices/:user/:device.json', 'user', update);

  api.get('/api/2/devices/:user.json', 'user', async (req, res) => {
    const devices = await listDevices(ctx.store.db, callerOf(req).userId);
    sendJson(
      res,
      devices.map(({ name, caption, type, subscriptions }) => ({ id: name, caption, type, subscriptions })),
    );
  });
};

const names = z.array(z.string());
const groupsBody = z.object({ synchronize: z.array(names).nullish(), 'stop-synchronize': names.nullish() });

export const deviceSyncRoutes: Routes = (api, ctx) => {
  const sendGroups: Handler = async (req, res) => {
    const { groups, alone } = await groupedNames(ctx.store.db, callerOf(req).userId);
    sendJson(res, { synchronized: groups, 'not-synchronized': alone });
  };
  api.get('/api/2/sync-devices/:user.json', 'user', sendGroups);

  api.post('/api/2/sync-devices/:user.json', 'user', async (req, res) => {
    const body = await jsonBodyOf(req, groupsBody, '{"synchronize": [[ID, ID]], "stop-synchronize": [ID]}');
    await regroup(ctx, callerOf(req), body.synchronize ?? [], body['stop-synchronize'] ?? []);
    await sendGroups(req, res);
  });
};
