import type { Feature } from '../../http/feature.ts';
import { loginFlowRoutes } from './login-flow.ts';
import { ROOT, syncRoutes } from './sync.ts';

export const features: Feature[] = [
  {
    name: 'nextcloud',
    urn: 'urn:earmark:nextcloud',
    version: '1.0.0',
    status: 'STABLE',
    root: ROOT,
    specificationUrl: 'https://github.com/thrillfall/nextcloud-gpodder#api',
    routes: (api, ctx) => {
      syncRoutes(api, ctx);
      loginFlowRoutes(api, ctx);
    },
    describe: async () => (await import('./openapi.ts')).nextcloudOperations,
  },
];
