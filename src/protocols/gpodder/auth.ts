import type { Request } from 'express';
import { endApiSession } from '../../accounts/api-sessions.ts';
import { invalid } from '../../errors.ts';
import { WEEK } from '../../formats/time.ts';
import { baseUrlOf } from '../../http/addresses.ts';
import { setApiCookie } from '../../http/api-cookie.ts';
import type { Routes } from '../../http/api.ts';
import { type Caller, callerOf, ownsPath, unauthorized } from '../../http/caller.ts';
import { sendJson } from '../../http/reply.ts';

function checkOwner(req: Request, caller: Caller): void {
  if (ownsPath(req, caller)) return;
  if (req.headers.authorization) throw unauthorized(`The password is ${caller.name}'s. Use that name in the path.`);
  throw invalid(`The cookie is ${caller.name}'s. Use that name in the path, or send a password.`);
}

export const authRoutes: Routes = (api, ctx) => {
  api.post('/api/2/auth/:user/login.json', 'optional', (req, res) => {
    checkOwner(req, callerOf(req));
    res.end();
  });

  api.post('/api/2/auth/:user/logout.json', 'optional', async (req, res) => {
    const { caller } = req;
    if (caller) checkOwner(req, caller);
    if (caller?.session && !caller.sessionIsNew) await endApiSession(ctx, caller.session);
    setApiCookie(ctx.config, req, undefined);
    res.end();
  });

  api.get('/clientconfig.json', 'public', (req, res) => {
    const server = { baseurl: `${baseUrlOf(ctx.config, req)}/` };
    sendJson(res, { mygpo: server, 'mygpo-feedservice': server, update_timeout: WEEK });
  });
};
