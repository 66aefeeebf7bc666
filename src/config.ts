import { isIP } from 'node:net';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import * as z from 'zod';
import { invalid } from './errors.ts';
import { type FeatureName, featureNames } from './features.ts';
import { type Quota, quotaKinds, quotaNames, type Quotas, unitOf } from './limits.ts';
import { readEnvFile } from './runtime/env-file.ts';
import { misspellings } from './runtime/misspellings.ts';
import { readSecretFiles } from './runtime/secret-files.ts';

export type Environment = Record<string, string | undefined>;

export interface Config {
  /** Without one, every address: of IPv4, and of IPv6 where the machine has it. */
  host?: string;
  port: number;
  dataDir: string;
  backupDir: string;
  databaseUrl?: string;
  /** Without a trailing slash. */
  baseUrl?: string;
  /** The sub-path of `baseUrl`, such as `/pod`, or empty. */
  basePath: string;
  /** As Express takes it: all, none, a count of hops, or addresses. */
  trustProxy: boolean | number | string[];
  /** The paths of the PEM files. */
  tls?: { cert: string; key: string };
  /** How many daily backups to keep; 0 takes none. */
  backupKeep: number;
  metricsToken?: string;
  /** The OpenID provider. Without a secret, Earmark is a public client of it. */
  oidc?: { issuer: string; clientId: string; clientSecret?: string };
  /** Those that lack their settings are among them. */
  disabledFeatures: ReadonlySet<FeatureName>;
  feedsAllowPrivate: boolean;
  /** The address of Apple's Search API, unless that or `feeds` is off. */
  appleDirectory?: string;
  feedsProxy?: string;
  registration: 'closed' | 'invite' | 'open';
  /** What each account may store. */
  quotas: Quotas;
  logLevel: string;
  /** A line for each name that seems meant for a setting, but is none. */
  misspelt: string[];
}

const items = (list: string): string[] => list.split(/[\s,]+/).filter(Boolean);

const oneOf = <const T extends readonly string[]>(values: T): z.ZodType<T[number], string> =>
  z
    .string()
    .toLowerCase()
    .pipe(z.enum(values, { error: (issue) => `has "${String(issue.input)}", but takes only ${values.join(', ')}` }));

const wholeNumber = (max: number, min = 0): z.ZodType<number, string> =>
  z
    .string()
    .refine(
      (text) => /^\d+$/.test(text) && Number(text) >= min && Number(text) <= max,
      `must be a whole number from ${min} to ${max}`,
    )
    .transform(Number);

function isBaseUrl(text: string): boolean {
  const url = URL.parse(text);
  return (
    !!url && /^https?:$/.test(url.protocol) && url.href === url.origin + url.pathname && !/[;*:]/.test(url.pathname)
  );
}

function isProxyUrl(text: string): boolean {
  const url = URL.parse(text);
  return !!url && /^https?:$/.test(url.protocol) && url.pathname + url.search === '/' && !/%(?![\da-f]{2})/i.test(text);
}

/** ID tokens are trusted for the connection that they come over, so it must be a safe one. */
function isIssuer(text: string): boolean {
  const url = URL.parse(text);
  if (!url || url.href !== url.origin + url.pathname || url.pathname.includes('/.well-known/')) return false;
  return (
    url.protocol === 'https:' || (url.protocol === 'http:' && /^(localhost|127(\.\d+){3}|\[::1])$/.test(url.hostname))
  );
}

function isProxy(entry: string): boolean {
  const [, address = '', bits] = /^([^/]+)(?:\/([1-9]\d*))?$/.exec(entry) ?? [];
  const family = isIP(address);
  if (family === 0) return ['loopback', 'linklocal', 'uniquelocal'].includes(entry);
  return Number(bits ?? 1) <= (family === 4 ? 32 : 128);
}

const trustProxy = z
  .string()
  .toLowerCase()
  .transform((text) => {
    if (text === 'true' || text === 'false') return text === 'true';
    return /^\d+$/.test(text) ? Number(text) : items(text);
  })
  .refine(
    (value) => !Array.isArray(value) || value.every(isProxy),
    'must list addresses or ranges (such as 10.0.0.0/8, or loopback), or be a count of proxies',
  );

const quotaSettings = Object.fromEntries(
  Object.values(quotaKinds).map(({ setting, standard }) => [setting, wholeNumber(1_000_000_000, 1).default(standard)]),
) as Record<(typeof quotaKinds)[Quota]['setting'], z.ZodDefault<z.ZodType<number, string>>>;

const schema = z.object({
  HOST: z.string().optional(),
  PORT: wholeNumber(65_535).default(8080),
  DATA_DIR: z.string().default('./data'),
  DATABASE_URL: z
    .string()
    .regex(/^postgres(ql)?:\/\//, 'must start with postgres://; leave it out to use SQLite')
    .optional(),
  BASE_URL: z
    .string()
    .refine(isBaseUrl, 'must be an address such as https://example.org/podcasts, with no query')
    .transform((text) => new URL(text).href.replace(/\/+$/, ''))
    .optional(),
  TRUST_PROXY: trustProxy.default(false),
  TLS_CERT: z.string().optional(),
  TLS_KEY: z.string().optional(),
  BACKUP_DIR: z.string().optional(),
  BACKUP_KEEP: wholeNumber(3650).default(7),
  METRICS_TOKEN: z
    .string()
    .regex(/^[!-~]+$/, 'must be ASCII letters, digits and punctuation, with no spaces')
    .optional(),
  DISABLED_FEATURES: z
    .string()
    .transform(items)
    .pipe(z.array(oneOf(featureNames)))
    .default([]),
  FEEDS_ALLOW_PRIVATE: z.stringbool({ error: 'must be true or false' }).default(false),
  APPLE_DIRECTORY: z
    .string()
    .refine(
      (text) => /^off$/i.test(text) || isBaseUrl(text),
      'must be off, or an address such as https://itunes.apple.com',
    )
    .transform((text) => (/^off$/i.test(text) ? undefined : text.replace(/\/+$/, '')))
    .prefault('https://itunes.apple.com'),
  FEEDS_PROXY: z.string().refine(isProxyUrl, 'must be an address such as http://proxy.example:3128').optional(),
  REGISTRATION: oneOf(['closed', 'invite', 'open']).default('invite'),
  OIDC_ISSUER: z
    .string()
    .refine(
      isIssuer,
      "must be the provider's https:// address, without /.well-known/…; plain HTTP is for loopback only",
    )
    .optional(),
  OIDC_CLIENT_ID: z.string().optional(),
  OIDC_CLIENT_SECRET: z.string().optional(),
  ...quotaSettings,
  LOG_LEVEL: oneOf(['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent']).default('info'),
});

/** These may be given as `NAME_FILE` instead. */
const SECRETS = ['DATABASE_URL', 'FEEDS_PROXY', 'METRICS_TOKEN', 'OIDC_CLIENT_SECRET'];

const folderAt = (path: string): string => resolve(path.replace(/^~(?=\/|$)/, () => homedir()));

/** Checks the settings. An empty one counts as not set. */
export function parseConfig(environment: Environment): Config {
  const given = Object.entries(environment).map(([name, value]) => [name, value?.trim() || undefined]);
  const { data, error } = schema.safeParse(Object.fromEntries(given));
  if (error) throw invalid(error.issues.map((issue) => `${String(issue.path[0])} ${issue.message}.`).join(' '));
  if (!data.TLS_CERT !== !data.TLS_KEY) throw invalid('TLS_CERT and TLS_KEY go together. Set both, or neither.');
  const { OIDC_ISSUER: issuer, OIDC_CLIENT_ID: clientId, OIDC_CLIENT_SECRET: clientSecret } = data;
  const oidc = issuer && clientId ? { issuer, clientId, clientSecret } : undefined;
  if (!oidc && (issuer ?? clientId ?? clientSecret))
    throw invalid('OIDC_ISSUER and OIDC_CLIENT_ID go together, and OIDC_CLIENT_SECRET needs both.');
  const disabledFeatures = new Set(data.DISABLED_FEATURES);
  if (!data.METRICS_TOKEN) disabledFeatures.add('metrics');
  if (!oidc || disabledFeatures.has('web')) disabledFeatures.add('single-sign-on');
  return {
    host: data.HOST,
    port: data.PORT,
    dataDir: folderAt(data.DATA_DIR),
    backupDir: folderAt(data.BACKUP_DIR ?? join(data.DATA_DIR, 'backups')),
    databaseUrl: data.DATABASE_URL,
    baseUrl: data.BASE_URL,
    basePath: data.BASE_URL ? new URL(data.BASE_URL).pathname.replace(/\/$/, '') : '',
    trustProxy: data.TRUST_PROXY,
    tls: data.TLS_CERT && data.TLS_KEY ? { cert: resolve(data.TLS_CERT), key: resolve(data.TLS_KEY) } : undefined,
    backupKeep: data.BACKUP_KEEP,
    metricsToken: data.METRICS_TOKEN,
    oidc,
    disabledFeatures,
    feedsAllowPrivate: data.FEEDS_ALLOW_PRIVATE,
    appleDirectory: data.DISABLED_FEATURES.includes('feeds') ? undefined : data.APPLE_DIRECTORY,
    feedsProxy: data.FEEDS_PROXY,
    registration: data.REGISTRATION,
    quotas: Object.fromEntries(
      quotaNames.map((quota) => [quota, data[quotaKinds[quota].setting] * unitOf(quota)]),
    ) as Quotas,
    logLevel: data.LOG_LEVEL,
    misspelt: [],
  };
}

/** The settings of this process: its environment, over `.env` in the working folder. */
export function loadConfig(): Config {
  const names = [...Object.keys(schema.shape), ...SECRETS.map((name) => `${name}_FILE`)];
  const file = readEnvFile('.env', names);
  return {
    ...parseConfig({ ...file, ...process.env, ...readSecretFiles(SECRETS, [process.env, file]) }),
    misspelt: [
      ...misspellings(Object.keys(file), names, resolve('.env'), 2),
      // The environment is full of other programs' names.
      ...misspellings(Object.keys(process.env), names, 'the environment', 1),
    ],
  };
}

export const isEnabled = (config: Config, feature: FeatureName): boolean => !config.disabledFeatures.has(feature);
