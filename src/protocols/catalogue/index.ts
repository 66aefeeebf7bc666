import type { Feature } from '../../http/feature.ts';
import { sendNegotiatedError } from '../../http/negotiation.ts';
import { catalogueRoutes, ROOT } from './routes.ts';

export const features: Feature[] = [
  {
    name: 'catalogue',
    urn: 'urn:earmark:catalogue',
    version: '1.0.0',
    status: 'STABLE',
    root: ROOT,
    routes: catalogueRoutes,
    describe: async () => (await import('./openapi.ts')).catalogueOperations,
    sendError: sendNegotiatedError,
  },
];
