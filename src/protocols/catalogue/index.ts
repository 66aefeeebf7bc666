import type { Feature } from '../../http/feature.ts';
import { sendNegotiatedError } from '../../http/negotiation.ts';
import { catalogueRoutes, ROOT } from './routes.ts';

export const catalogueFeatures: Feature[] = [
  {
    name: 'catalogue',
    urn: 'urn:earmark:catalogue',
    version: '1.0.0',
    status: 'STABLE',
    root: ROOT,
    routes: catalogueRoutes,
    sendError: sendNegotiatedError,
  },
];
