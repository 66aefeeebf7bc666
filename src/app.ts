import express, { type Express } from 'express';
import { isEnabled } from './config.ts';
import type { Context } from './context.ts';
import { notFound } from './errors.ts';
import { normalizePath } from './http/addresses.ts';
import { mountRoutes } from './http/api.ts';
import { apiErrors } from './http/errors.ts';
import type { Feature } from './http/feature.ts';
import { trustProxies } from './http/proxies.ts';
import { requestLog } from './http/request-log.ts';
import { mountMetrics } from './protocols/operations/metrics.ts';
import { apiRoutes } from './routes.ts';

export async function createApp(ctx: Context, features: Feature[]): Promise<Express> {
  const { config, log } = ctx;
  const app = express();
  app.disable('x-powered-by');
  app.disable('etag');
  trustProxies(app, ctx);

  if (log.isLevelEnabled('debug')) app.use(requestLog(log));
  app.use(normalizePath(config));
  await mountMetrics(app, ctx);
  mountRoutes(app, ctx, apiRoutes(ctx, features));
  for (const { name, pages } of features) {
    if (pages && isEnabled(config, name)) app.use(await pages(ctx, features));
  }
  app.use(() => {
    throw notFound(`There is no such route. ${config.basePath}/api/capabilities lists what this server offers.`);
  });
  app.use(apiErrors(log));
  return app;
}
