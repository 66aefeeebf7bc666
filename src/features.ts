/**
 * The registry: each folder of protocols/, with the names of the `features` that its index.ts exports. Routes are tried
 * in this order. It imports nothing, so that commands can check DISABLED_FEATURES without loading the server.
 */
export const protocols = {
  gpodder: [
    'episode-actions',
    'subscriptions',
    'simple-api',
    'devices',
    'device-updates',
    'device-sync',
    'settings',
    'favorites',
    'directory',
    'suggestions',
    'lists',
  ],
  nextcloud: ['nextcloud'],
  'open-podcast': ['open-podcast-api'],
  catalogue: ['catalogue'],
  logos: ['feeds'],
  operations: ['metrics'],
} as const;

export const featureNames = [...Object.values(protocols).flat(), ...(['web', 'single-sign-on'] as const)];
export type FeatureName = (typeof featureNames)[number];
