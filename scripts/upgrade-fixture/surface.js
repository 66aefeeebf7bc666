import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { isDefault, knock, listCommands } from '../../test/upgrade/asking.ts';

/** Values besides the one in .env.example. They are only parsed. */
const MORE_VALUES = {
  HOST: ['127.0.0.1', '::'],
  PORT: ['0', '3000'],
  DATA_DIR: ['/var/lib/earmark', '~/earmark'],
  DATABASE_URL: ['postgresql://localhost/earmark'],
  TRUST_PROXY: ['true', 'false', '2', '10.0.0.0/8, uniquelocal linklocal'],
  BACKUP_DIR: ['/var/backups/earmark', '~/backups'],
  BACKUP_KEEP: ['0', '3650'],
  METRICS_TOKEN: ['token'],
  FEEDS_ALLOW_PRIVATE: ['true', '1', 'yes', 'off'],
  APPLE_DIRECTORY: ['off', 'https://directory.example'],
  FEEDS_PROXY: ['http://proxy.example:3128'],
  REGISTRATION: ['closed', 'open'],
  OIDC_CLIENT_ID: ['earmark'],
  OIDC_CLIENT_SECRET: ['secret'],
  QUOTA_HISTORY: ['1', '1000000000'],
  QUOTA_FEEDS: ['1', '1000000000'],
  QUOTA_SUBSCRIPTIONS: ['1', '1000000000'],
  QUOTA_DEVICES: ['1', '1000000000'],
  QUOTA_SETTINGS_MB: ['1', '1000000000'],
  QUOTA_LISTED_FEEDS: ['1', '1000000000'],
  QUOTA_GUIDS: ['1', '1000000000'],
  QUOTA_APP_PASSWORDS: ['1', '1000000000'],
  QUOTA_PODCASTS_MB: ['1', '1000000000'],
  LOG_LEVEL: ['trace', 'debug', 'warn', 'error', 'fatal', 'silent'],
};

async function listSettings({ folder }) {
  const load = (name) => import(pathToFileURL(join(folder, 'src', name)));
  // Release 1.0.0 has the features' names among its settings.
  const { parseConfig, featureNames = (await load('features.ts')).featureNames } = await load('config.ts');
  const lines = readFileSync(join(folder, '.env.example'), 'utf8').matchAll(/^#?([A-Z_\d]+)=(.*)$/gm);
  const examples = Object.fromEntries([...lines].map(([, name, value]) => [name, value]));
  const more = { ...MORE_VALUES, DISABLED_FEATURES: [...featureNames, 'web, feeds'] };
  // Each of these groups is refused unless it is given together.
  const companions = {
    TLS: { TLS_CERT: examples.TLS_CERT, TLS_KEY: examples.TLS_KEY },
    OIDC: { OIDC_ISSUER: examples.OIDC_ISSUER, OIDC_CLIENT_ID: MORE_VALUES.OIDC_CLIENT_ID[0] },
  };
  return Object.entries(examples).flatMap(([name, example]) => {
    const cases = [example, ...(more[name] ?? [])]
      .filter(Boolean)
      .map((value) => ({ ...companions[name.split('_')[0]], [name]: value }))
      .map((env) => ({ env, isDefault: isDefault(parseConfig, env) }));
    if (cases.every((each) => each.isDefault)) throw new Error(`Add a value that changes ${name} to MORE_VALUES.`);
    return cases;
  });
}

/** A route with an optional part, as in `/assets{/:version}/icon.svg`, is asked for without it and with it. */
const formsOf = (route) => [...new Set(['', '$1'].map((part) => route.replace(/\{(.*?)}/g, part)))];

/** The release's routes, commands and settings. `work` is a folder to write in. */
export async function recordSurface(release, work) {
  const env = { METRICS_TOKEN: 'token', REGISTRATION: 'open' };
  // Every feature is on. The database is empty, so there is no feed to fetch.
  const everything = { ...env, DATA_DIR: join(work, 'empty'), DISABLED_FEATURES: '' };
  const list = join(work, 'routes.json');
  await release.serve({ ...everything, FIXTURE_ROUTES: list }, async () => {});
  const routes = {};
  await release.serve(everything, async (url) => {
    for (const route of JSON.parse(readFileSync(list, 'utf8')).flatMap(formsOf)) {
      routes[route] = await knock(url, route);
      if (routes[route] === 'missing') throw new Error(`${route} is mounted, but cannot be told from no route.`);
    }
  });
  return { env, routes, commands: await listCommands(release.run), settings: await listSettings(release) };
}
