import type { Request } from 'express';
import { ifRoom } from '../../accounts/quotas/claims.ts';
import type { Context } from '../../context.ts';
import type { Api, Method, Routes } from '../../http/api.ts';
import { callerOf, userAgentOf } from '../../http/caller.ts';
import type { App } from '../../sync/apps/app.ts';
import { identifyApp, uploadsUnderDevice } from '../../sync/apps/index.ts';
import { type Install, isRemembered, remember } from '../../sync/devices/nameless.ts';

/** The app behind a request, signed in or not. */
export const appOf = (req: Request): App => req.caller?.app ?? identifyApp(userAgentOf(req));

/** The install that this request may be from, if it names no app. */
function namelessInstall(req: Request): Install | undefined {
  if (userAgentOf(req) || !req.caller) return undefined;
  const { userId, appPasswordId } = req.caller;
  return appPasswordId === null ? undefined : { userId, appPasswordId, app: uploadsUnderDevice };
}

/** Takes note of an upload of actions with a device in its path. */
export async function recogniseByRoute(ctx: Context, req: Request, device: string): Promise<void> {
  const install = namelessInstall(req);
  if (!install || callerOf(req).app === install.app) return;
  await ifRoom(remember(ctx, install, device));
  callerOf(req).app = install.app;
}

function repairQuery(req: Request): void {
  const start = req.url.indexOf('?') + 1;
  const repaired = start > 0 && appOf(req).repairQuery?.(req.url.slice(start));
  if (repaired) req.url = req.url.slice(0, start) + repaired;
}

/** The same routes, which first settle which app is calling and put its query into the usual form. */
export function inDialects(routes: Routes): Routes {
  return (api, ctx) => {
    const add =
      (method: Method): Api[Method] =>
      (path, access, handle) =>
        api[method](path, access, async (req, res) => {
          const install = namelessInstall(req);
          if (install && (await isRemembered(ctx, install))) callerOf(req).app = install.app;
          repairQuery(req);
          await handle(req, res);
        });
    routes({ get: add('get'), post: add('post'), put: add('put'), patch: add('patch'), delete: add('delete') }, ctx);
  };
}
