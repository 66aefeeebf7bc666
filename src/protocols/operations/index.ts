import type { Feature } from '../../http/feature.ts';
import { metricsRoutes } from './metrics.ts';

export const operationFeatures: Feature[] = [
  {
    name: 'metrics',
    urn: 'urn:earmark:metrics',
    version: '1.0.0',
    status: 'STABLE',
    root: '/metrics',
    routes: metricsRoutes,
  },
];
