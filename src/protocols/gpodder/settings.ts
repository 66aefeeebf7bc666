import type { Request, Response } from 'express';
import * as z from 'zod';
import { invalid } from '../../errors.ts';
import type { Routes } from '../../http/api.ts';
import { callerOf } from '../../http/caller.ts';
import { jsonBodyOf, param, queryUrl, requiredQueryText } from '../../http/input.ts';
import { JSON_TYPE, send, sendJson, sendStream } from '../../http/reply.ts';
import { accountFavorites } from '../../listening/favorites.ts';
import { writeAccount } from '../../sync/delivery/clock.ts';
import { type Device, ensureDevice, requireDevice } from '../../sync/devices/records.ts';
import { changeSettings, type Scope, settingPages, type Settings } from '../../sync/settings.ts';
import { heavy } from '../heavy.ts';
import { episodeObjects } from './objects.ts';

const changeBody = z.object({
  // Not z.record, which would drop a key named __proto__.
  set: z.custom<Settings>((value) => typeof value === 'object' && !Array.isArray(value)).nullish(),
  remove: z.array(z.string()).nullish(),
});

async function scopeOf(req: Request, deviceNamed: (name: string) => Promise<Device>): Promise<Scope> {
  const scope = param(req, 'scope');
  switch (scope) {
    case 'account':
      return { scope };
    case 'device':
      return { scope, deviceId: (await deviceNamed(requiredQueryText(req, 'device'))).id };
    case 'podcast':
      return { scope, podcast: queryUrl(req, 'podcast') };
    case 'episode':
      return { scope, podcast: queryUrl(req, 'podcast'), episode: queryUrl(req, 'episode') };
    default:
      throw invalid('The scope must be account, device, podcast or episode.');
  }
}

/** Values go out as they are stored, and more than a page of them as they are read. */
async function sendSettings(res: Response, pages: AsyncGenerator<Map<string, string>>): Promise<void> {
  let separator = '';
  const members = (page: Iterable<[string, string]> = []): string =>
    Array.from(page, ([key, json]) => {
      const member = `${separator}${JSON.stringify(key)}:${json}`;
      separator = ',';
      return member;
    }).join('');
  const next = async (): Promise<Map<string, string> | undefined> => (await pages.next()).value as Map<string, string>;
  const [first, second] = [await next(), await next()];
  if (!second) return send(res, JSON_TYPE, `{${members(first)}}`);
  async function* parts(): AsyncGenerator<string> {
    yield `{${members(first)}${members(second)}`;
    for await (const page of pages) yield members(page);
    yield '}';
  }
  await sendStream(res, JSON_TYPE, parts());
}

export const settingRoutes: Routes = (api, ctx) => {
  const { db } = ctx.store;

  api.get('/api/2/settings/:user/:scope.json', 'user', async (req, res) => {
    const { userId } = callerOf(req);
    const scope = await scopeOf(req, (name) => requireDevice(db, userId, name));
    await heavy(ctx, req, () => sendSettings(res, settingPages(db, userId, scope, { ofShow: true })));
  });

  api.post('/api/2/settings/:user/:scope.json', 'user', async (req, res) => {
    const { userId } = callerOf(req);
    const { set, remove } = await jsonBodyOf(req, changeBody, '{"set": {KEY: VALUE}, "remove": [KEY]}');
    const changed = await writeAccount(ctx, userId, async (write) => {
      const scope = await scopeOf(req, (name) => ensureDevice(write, name));
      await changeSettings(write, scope, { set: set ?? {}, remove: remove ?? [] });
      return scope;
    });
    await heavy(ctx, req, () => sendSettings(res, settingPages(db, userId, changed, { ofShow: true })));
  });
};

export const favoriteRoutes: Routes = (api, ctx) => {
  api.get('/api/2/favorites/:user.json', 'user', async (req, res) => {
    await heavy(ctx, req, async () => {
      sendJson(res, await episodeObjects(ctx, req, await accountFavorites(ctx.store.db, callerOf(req).userId)));
    });
  });
};
