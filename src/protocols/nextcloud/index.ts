import type { Feature } from '../../http/feature.ts';
import { appPasswordRoutes } from './app-passwords.ts';
import { loginFlowRoutes } from './login-flow.ts';
import { ROOT, SHORT_ROOT, syncRoutes } from './sync.ts';

export const features: Feature[] = [
  {
    name: 'nextcloud',
    urn: 'urn:earmark:nextcloud',
    version: '1.0.0',
    status: 'STABLE',
    root: ROOT,
    specificationUrl: 'https://github.com/thrillfall/nextcloud-gpodder#api',
    routes: (api, ctx) => {
      for (const root of [ROOT, SHORT_ROOT]) syncRoutes(api, ctx, root);
      loginFlowRoutes(api, ctx);
      appPasswordRoutes(api, ctx);
    },
    describe: async () => (await import('./openapi.ts')).nextcloudOperations,
  },
];
