import type { Feature } from '../../http/feature.ts';
import { metricsRoutes } from './metrics.ts';

export const features: Feature[] = [
  {
    name: 'metrics',
    urn: 'urn:earmark:metrics',
    version: '1.0.0',
    status: 'STABLE',
    root: '/metrics',
    routes: metricsRoutes,
    describe: async () => (await import('./openapi.ts')).metricsOperations,
  },
];
