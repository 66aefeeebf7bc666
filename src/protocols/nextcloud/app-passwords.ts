import type { Response } from 'express';
import { insertAppPassword, revokeAppPassword } from '../../accounts/app-passwords.ts';
import { forbidden } from '../../errors.ts';
import { writeXml } from '../../formats/xml.ts';
import type { Routes } from '../../http/api.ts';
import { callerOf } from '../../http/caller.ts';
import { refuseCrossSiteWrite } from '../../http/cross-site.ts';
import { send, sendJson, XML_TYPE } from '../../http/reply.ts';

const ROOT = '/ocs/v2.php/core';

function sendOcs(res: Response, data: object | null): void {
  send(res, XML_TYPE, writeXml({ ocs: { meta: { status: 'ok', statuscode: 200, message: 'OK' }, data } }));
}

/** An app that is given the account's password trades it for one of its own, and revokes that when it signs out. */
export const appPasswordRoutes: Routes = (api, ctx) => {
  api.get(`${ROOT}/getapppassword`, 'token', async (req, res) => {
    refuseCrossSiteWrite(ctx.config, req);
    const { userId, appPasswordId, app } = callerOf(req);
    if (appPasswordId !== null) {
      // Not thrown: it tells the app to keep its password, so it does not belong in the account's log of problems.
      const { status, code, message } = forbidden('This is an app password already. Keep using it.');
      return sendJson(res.status(status), { status, code, message });
    }
    const { password } = await ctx.store.write((tx) => insertAppPassword(tx, ctx.now(), userId, app.name));
    sendOcs(res, { apppassword: password });
  });

  api.delete(`${ROOT}/apppassword`, 'token', async (req, res) => {
    const { userId, appPasswordId } = callerOf(req);
    if (appPasswordId === null) throw forbidden('Sign in with the app password that you want to revoke.');
    await revokeAppPassword(ctx, userId, appPasswordId);
    sendOcs(res, null);
  });
};
