import type { Feature } from '../../http/feature.ts';
import { xmlErrors } from '../../http/negotiation.ts';
import { DELETIONS, openPodcastRoutes, SUBSCRIPTIONS } from './routes.ts';

export const openPodcastFeatures: Feature[] = [
  {
    name: 'open-podcast-api',
    urn: 'urn:opa:core',
    version: '0.1.0',
    status: 'UNSTABLE',
    root: '/api/v1',
    specificationUrl: 'https://openpodcastapi.org/specs/',
    routes: openPodcastRoutes,
    pages: xmlErrors(SUBSCRIPTIONS, DELETIONS),
  },
];
