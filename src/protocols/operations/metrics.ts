import type { Express } from 'express';
import type { Registry } from 'prom-client';
import { sameSecret } from '../../accounts/tokens.ts';
import { isEnabled } from '../../config.ts';
import type { Context } from '../../context.ts';
import { Refusal } from '../../errors.ts';
import type { Routes } from '../../http/api.ts';
import { parseAuthorization } from '../../http/authorization.ts';
import { unauthorized } from '../../http/caller.ts';
import { send } from '../../http/reply.ts';

/** Goes before the routes. While metrics are off, nothing is loaded and no request is measured. */
export async function mountMetrics(app: Express, ctx: Context): Promise<void> {
  if (isEnabled(ctx.config, 'metrics')) {
    const { createMeters } = await import('./meters.ts');
    const { registry, measure } = createMeters(ctx);
    app.locals.metrics = registry;
    app.use(measure);
  } else if (!ctx.config.metricsToken) {
    app.get('/metrics', () => {
      throw new Refusal(
        404,
        'feature_disabled',
        'The feature "metrics" is off on this server: METRICS_TOKEN is not set.',
      );
    });
  }
}

export const metricsRoutes: Routes = (api, { config }) => {
  api.get('/metrics', 'public', async (req, res) => {
    const given = parseAuthorization(req.headers.authorization);
    if (given?.scheme !== 'bearer' || !config.metricsToken || !sameSecret(given.password, config.metricsToken)) {
      res.setHeader('WWW-Authenticate', 'Bearer realm="Earmark"');
      throw unauthorized('Send METRICS_TOKEN as "Authorization: Bearer TOKEN".');
    }
    const registry = req.app.locals.metrics as Registry;
    send(res, registry.contentType, await registry.metrics());
  });
};
