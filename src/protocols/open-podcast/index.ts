import type { Feature } from '../../http/feature.ts';
import { sendNegotiatedError } from '../../http/negotiation.ts';
import { openPodcastRoutes } from './routes.ts';

export const features: Feature[] = [
  {
    name: 'open-podcast-api',
    urn: 'urn:opa:core',
    version: '0.1.0',
    status: 'UNSTABLE',
    root: '/api/v1',
    specificationUrl: 'https://openpodcastapi.org/specs/',
    routes: openPodcastRoutes,
    describe: async () => (await import('./openapi.ts')).openPodcastOperations,
    sendError: sendNegotiatedError,
  },
];
