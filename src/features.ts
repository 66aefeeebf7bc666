import { isEnabled } from './config.ts';
import type { Context } from './context.ts';
import { collectRoutes, type Route, type Routes } from './http/api.ts';
import { type Feature, featureOff } from './http/feature.ts';
import { capabilityRoutes } from './protocols/capabilities/index.ts';
import { catalogueFeatures } from './protocols/catalogue/index.ts';
import { authRoutes } from './protocols/gpodder/auth.ts';
import { gpodderFeatures } from './protocols/gpodder/index.ts';
import { feedFeatures } from './protocols/logos/index.ts';
import { nextcloudFeature } from './protocols/nextcloud/index.ts';
import { openPodcastFeatures } from './protocols/open-podcast/index.ts';
import { openApiRoutes } from './protocols/openapi/index.ts';
import { healthRoutes } from './protocols/operations/health.ts';
import { operationFeatures } from './protocols/operations/index.ts';
import { webFeatures } from './web/index.ts';

/** The registry. Routes are mounted from it and capabilities are read from it, so the two cannot disagree. */
export const features: Feature[] = [
  ...gpodderFeatures,
  nextcloudFeature,
  ...openPodcastFeatures,
  ...catalogueFeatures,
  ...feedFeatures,
  ...operationFeatures,
  ...webFeatures,
];

/** The routes that no setting switches off. */
export const coreRoutes: Routes[] = [authRoutes, capabilityRoutes(features), openApiRoutes(features), healthRoutes];

function routesOf(ctx: Context, { name, routes: declare, sendError }: Feature): Route[] {
  const routes = declare ? collectRoutes(ctx, declare).map((route) => ({ ...route, sendError })) : [];
  if (isEnabled(ctx.config, name)) return routes;
  return routes.map((route) => ({ ...route, access: 'public', handle: () => Promise.reject(featureOff(name)) }));
}

/** Every API route. Those of a feature that is off answer 404, with its name. */
export function apiRoutes(ctx: Context): Route[] {
  return [
    ...features.flatMap((feature) => routesOf(ctx, feature)),
    ...coreRoutes.flatMap((declare) => collectRoutes(ctx, declare)),
  ];
}
