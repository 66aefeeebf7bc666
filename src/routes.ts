import { isEnabled } from './config.ts';
import type { Context } from './context.ts';
import { protocols } from './features.ts';
import { collectRoutes, type Route } from './http/api.ts';
import { type CoreRoutes, type Feature, featureOff } from './http/feature.ts';
import { openApiRoutes } from './protocols/capabilities/description.ts';
import { capabilityRoutes } from './protocols/capabilities/index.ts';
import { signIn } from './protocols/gpodder/index.ts';
import { healthRoutes } from './protocols/operations/health.ts';
import { features as webFeatures } from './web/index.ts';

/** The registry's features. Routes are mounted from them and capabilities read from them, so the two cannot disagree. */
export async function loadFeatures(): Promise<Feature[]> {
  const features: Feature[] = [];
  for (const folder of Object.keys(protocols)) {
    features.push(...((await import(`./protocols/${folder}/index.ts`)) as { features: Feature[] }).features);
  }
  return [...features, ...webFeatures];
}

export function coreRoutes(features: Feature[]): CoreRoutes[] {
  const server: CoreRoutes = {
    name: 'server',
    routes(api, ctx) {
      for (const declare of [capabilityRoutes(features), openApiRoutes(core, features), healthRoutes])
        declare(api, ctx);
    },
    describe: async () => ({
      ...(await import('./protocols/capabilities/openapi.ts')).serverOperations,
      ...(await import('./protocols/operations/openapi.ts')).healthOperations,
    }),
  };
  const core = [server, signIn];
  return core;
}

function routesOf(ctx: Context, { name, routes: declare, sendError }: Feature): Route[] {
  const routes = declare ? collectRoutes(ctx, declare).map((route) => ({ ...route, sendError })) : [];
  if (isEnabled(ctx.config, name)) return routes;
  return routes.map((route) => ({ ...route, access: 'public', handle: () => Promise.reject(featureOff(name)) }));
}

/** Every API route. Those of a feature that is off answer 404, with its name. */
export function apiRoutes(ctx: Context, features: Feature[]): Route[] {
  return [
    ...features.flatMap((feature) => routesOf(ctx, feature)),
    ...coreRoutes(features).flatMap(({ routes }) => collectRoutes(ctx, routes)),
  ];
}
