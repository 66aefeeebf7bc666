import type { Request } from 'express';
import * as z from 'zod';
import { collectLoginFlow, startLoginFlow } from '../../accounts/login-flows.ts';
import { isEnabled } from '../../config.ts';
import { notFound } from '../../errors.ts';
import { parseJson } from '../../formats/json.ts';
import { decodeText } from '../../formats/text.ts';
import { baseUrlOf } from '../../http/addresses.ts';
import type { Handler, Routes } from '../../http/api.ts';
import { userAgentOf } from '../../http/caller.ts';
import { featureOff } from '../../http/feature.ts';
import { bodyReader, check, queryText } from '../../http/input.ts';
import { sendJson } from '../../http/reply.ts';
import { identifyApp } from '../../sync/apps/index.ts';

const smallBodyOf = bodyReader(4096, '4 KB');
const pollBody = z.object({ token: z.string() });

/** Cardo sends JSON, and the other apps a form. */
async function pollTokenOf(req: Request): Promise<string> {
  const body = await smallBodyOf(req);
  const text = decodeText(body).trim();
  const fields = text.startsWith('{')
    ? parseJson(body)
    : { token: new URLSearchParams(text).get('token') ?? queryText(req, 'token') };
  return check(pollBody, fields, 'a form or a JSON object with the poll "token"').token;
}

export const loginFlowRoutes: Routes = (api, ctx) => {
  const start: Handler = async (req, res) => {
    await smallBodyOf(req);
    const { pollToken, loginToken } = await startLoginFlow(ctx, identifyApp(userAgentOf(req)).name, req.ip ?? '');
    const root = `${baseUrlOf(ctx.config, req)}/login/v2`;
    // Podcast Merlin reads the keys of `poll` by their position.
    sendJson(res, { poll: { token: pollToken, endpoint: `${root}/poll` }, login: `${root}/flow/${loginToken}` });
  };

  const poll: Handler = async (req, res) => {
    const granted = await collectLoginFlow(ctx, await pollTokenOf(req));
    if (!granted) throw notFound('No approved login has this token. Open the login address and approve the app.');
    sendJson(res, { server: baseUrlOf(ctx.config, req), loginName: granted.name, appPassword: granted.password });
  };

  // Without the pages, nobody could approve.
  const ifWeb = (handle: Handler): Handler =>
    isEnabled(ctx.config, 'web') ? handle : () => Promise.reject(featureOff('web'));
  for (const prefix of ['/index.php', '']) {
    api.post(`${prefix}/login/v2`, 'public', ifWeb(start));
    api.post(`${prefix}/login/v2/poll`, 'public', ifWeb(poll));
  }
};
