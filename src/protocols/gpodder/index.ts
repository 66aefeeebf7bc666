import { startUpkeep } from '../../directory/upkeep.ts';
import type { FeatureName } from '../../features.ts';
import type { Routes } from '../../http/api.ts';
import type { CoreRoutes, Feature } from '../../http/feature.ts';
import type { Describe } from '../../http/openapi/operation.ts';
import { authRoutes } from './auth.ts';
import { deviceUpdateRoutes } from './device-updates.ts';
import { deviceRoutes, deviceSyncRoutes } from './devices.ts';
import { inDialects } from './dialects.ts';
import { directoryRoutes, suggestionRoutes } from './directory.ts';
import { episodeActionRoutes } from './episode-actions.ts';
import { listRoutes } from './lists.ts';
import { favoriteRoutes, settingRoutes } from './settings.ts';
import { simpleRoutes } from './simple.ts';
import { subscriptionRoutes } from './subscriptions.ts';

function feature(name: FeatureName, root: string, page: string, routes: Routes, describe: Describe): Feature {
  const specificationUrl = `https://gpoddernet.readthedocs.io/en/latest/api/reference/${page}.html`;
  return {
    name,
    urn: `urn:gpodder:${name}`,
    version: '2.11.0',
    status: 'STABLE',
    root,
    specificationUrl,
    routes: inDialects(routes),
    describe,
  };
}

const inSync =
  (name: keyof typeof import('./openapi/sync.ts')): Describe =>
  async () =>
    (await import('./openapi/sync.ts'))[name];
const inDirectory =
  (name: keyof typeof import('./openapi/directory.ts')): Describe =>
  async () =>
    (await import('./openapi/directory.ts'))[name];

export const signIn: CoreRoutes = { name: 'sign-in', routes: authRoutes, describe: inSync('authOperations') };

const withUpkeep = (plain: Feature): Feature => ({ ...plain, start: (ctx) => startUpkeep(ctx, plain.name) });

/** Routes are tried in order, so the busiest come first. */
export const features: Feature[] = [
  feature('episode-actions', '/api/2/episodes', 'events', episodeActionRoutes, inSync('episodeActions')),
  feature('subscriptions', '/api/2/subscriptions', 'subscriptions', subscriptionRoutes, inSync('subscriptions')),
  feature('simple-api', '/subscriptions', 'subscriptions', simpleRoutes, inSync('simpleApi')),
  feature('devices', '/api/2/devices', 'devices', deviceRoutes, inSync('devices')),
  feature('device-updates', '/api/2/updates', 'devices', deviceUpdateRoutes, inSync('deviceUpdates')),
  feature('device-sync', '/api/2/sync-devices', 'sync', deviceSyncRoutes, inSync('deviceSync')),
  feature('settings', '/api/2/settings', 'settings', settingRoutes, inSync('settings')),
  feature('favorites', '/api/2/favorites', 'favorites', favoriteRoutes, inSync('favorites')),
  withUpkeep(feature('directory', '/', 'directory', directoryRoutes, inDirectory('directory'))),
  withUpkeep(feature('suggestions', '/suggestions', 'suggestions', suggestionRoutes, inDirectory('suggestions'))),
  withUpkeep(feature('lists', '/api/2/lists', 'podcastlists', listRoutes, inDirectory('lists'))),
];
