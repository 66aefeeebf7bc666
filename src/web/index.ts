import { pruneBrowserSessions } from '../accounts/browser-sessions.ts';
import { pruneLoginFlows } from '../accounts/login-flows.ts';
import { pruneLinks } from '../accounts/one-time-links.ts';
import { issueSetupToken } from '../accounts/setup.ts';
import { isEnabled } from '../config.ts';
import type { Context } from '../context.ts';
import { pruneAppleCalls } from '../directory/outside/apple.ts';
import type { Routes } from '../http/api.ts';
import { type Feature, featureOff } from '../http/feature.ts';
import { every, type Stop } from '../runtime/timers.ts';
import { unlessDiskIsFull } from '../storage/faults.ts';
import { pruneRemovals } from '../sync/removals.ts';
import { removeStaleCopies } from '../transfer/scratch.ts';
import { importJobsOf } from '../transfer/jobs.ts';
import { startWarmUp } from './warm-up.ts';

/** Someone who opens the server in a browser is told why there is no page. */
const routes: Routes = (api, { config }) => {
  if (isEnabled(config, 'web')) return;
  for (const path of ['/', '/login']) api.get(path, 'public', () => Promise.reject(featureOff('web')));
};

async function start(ctx: Context, url: string): Promise<Stop> {
  const token = await issueSetupToken(ctx).catch(unlessDiskIsFull);
  // The one secret that is logged on purpose: whoever reads the log owns the server.
  if (token) ctx.log.warn(`There is no admin yet. Make one at ${ctx.config.baseUrl ?? url}/setup/${token}`);
  const stopCleaning = every(3600, 'web clean-up', ctx.log, () =>
    Promise.all([
      pruneBrowserSessions(ctx),
      pruneLinks(ctx),
      pruneLoginFlows(ctx),
      pruneRemovals(ctx),
      pruneAppleCalls(ctx),
      removeStaleCopies(ctx.config.dataDir),
    ]),
  );
  const stopWarmUp = startWarmUp(ctx);
  return async () => void (await Promise.all([stopCleaning(), stopWarmUp(), importJobsOf(ctx).stop()]));
}

export const features: Feature[] = [
  {
    name: 'web',
    urn: 'urn:earmark:web',
    version: '1.0.0',
    status: 'STABLE',
    root: '/',
    routes,
    pages: async (ctx, features) => (await import('./site.ts')).site(ctx, features),
    start,
  },
  // Its pages are among those of `web`, without which it is off.
  {
    name: 'single-sign-on',
    urn: 'urn:earmark:single-sign-on',
    version: '1.0.0',
    status: 'STABLE',
    root: '/sign-on',
    specificationUrl: 'https://openid.net/specs/openid-connect-core-1_0.html',
  },
];
