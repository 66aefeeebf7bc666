import type { FeatureName } from '../../config.ts';
import { startUpkeep } from '../../directory/upkeep.ts';
import type { Routes } from '../../http/api.ts';
import type { Feature } from '../../http/feature.ts';
import { deviceUpdateRoutes } from './device-updates.ts';
import { deviceRoutes, deviceSyncRoutes } from './devices.ts';
import { directoryRoutes, suggestionRoutes } from './directory.ts';
import { episodeActionRoutes } from './episode-actions.ts';
import { listRoutes } from './lists.ts';
import { favoriteRoutes, settingRoutes } from './settings.ts';
import { simpleRoutes } from './simple.ts';
import { subscriptionRoutes } from './subscriptions.ts';

function feature(name: FeatureName, root: string, page: string, routes: Routes): Feature {
  const specificationUrl = `https://gpoddernet.readthedocs.io/en/latest/api/reference/${page}.html`;
  return { name, urn: `urn:gpodder:${name}`, version: '2.11.0', status: 'STABLE', root, specificationUrl, routes };
}

const withUpkeep = (plain: Feature): Feature => ({ ...plain, start: (ctx) => startUpkeep(ctx, plain.name) });

/** Routes are tried in order, so the busiest come first. */
export const gpodderFeatures: Feature[] = [
  feature('episode-actions', '/api/2/episodes', 'events', episodeActionRoutes),
  feature('subscriptions', '/api/2/subscriptions', 'subscriptions', subscriptionRoutes),
  feature('simple-api', '/subscriptions', 'subscriptions', simpleRoutes),
  feature('devices', '/api/2/devices', 'devices', deviceRoutes),
  feature('device-updates', '/api/2/updates', 'devices', deviceUpdateRoutes),
  feature('device-sync', '/api/2/sync-devices', 'sync', deviceSyncRoutes),
  feature('settings', '/api/2/settings', 'settings', settingRoutes),
  feature('favorites', '/api/2/favorites', 'favorites', favoriteRoutes),
  withUpkeep(feature('directory', '/', 'directory', directoryRoutes)),
  withUpkeep(feature('suggestions', '/suggestions', 'suggestions', suggestionRoutes)),
  withUpkeep(feature('lists', '/api/2/lists', 'podcastlists', listRoutes)),
];
