/** The limits on what a request may hold. Each is listed in docs/api.md. */
export const limits = {
  bodyBytes: 16 * 1024 * 1024,
  items: 50_000,
  urlLength: 8_192,
  depth: 64,
  settingBytes: 64 * 1024,
  settingKeyLength: 255,
  devices: 500,
  /** Of one show. A further twin is a show of its own. */
  spellings: 50,
  deviceIdLength: 255,
  /** Longer captions and titles are cut, not refused. */
  titleLength: 500,
} as const;

export const MEGABYTE = 1024 * 1024;

/** What one account may store, unless its setting says otherwise. Each is listed in docs/quotas.md. */
export const quotaKinds = {
  history: { setting: 'QUOTA_HISTORY', standard: 1_000_000, of: 'episode actions' },
  feeds: { setting: 'QUOTA_FEEDS', standard: 10_000, of: 'feed addresses' },
  subscriptions: { setting: 'QUOTA_SUBSCRIPTIONS', standard: 50_000, of: 'subscriptions over all devices' },
  devices: { setting: 'QUOTA_DEVICES', standard: limits.devices, of: 'devices' },
  settings: { setting: 'QUOTA_SETTINGS_MB', standard: 8, unit: MEGABYTE, of: 'MB of settings and favourites' },
  listed: { setting: 'QUOTA_LISTED_FEEDS', standard: 10_000, of: 'feeds in podcast lists' },
  guids: { setting: 'QUOTA_GUIDS', standard: 30_000, of: 'podcast guids' },
  appPasswords: { setting: 'QUOTA_APP_PASSWORDS', standard: 500, of: 'app passwords' },
  podcasts: { setting: 'QUOTA_PODCASTS_MB', standard: 4_000, unit: MEGABYTE, of: 'MB of episodes, notes and covers' },
} as const;

export type Quota = keyof typeof quotaKinds;

/** In rows, or for settings and podcasts in bytes. */
export type Quotas = Record<Quota, number>;

export const quotaNames = Object.keys(quotaKinds) as Quota[];

/** How many rows or bytes make one of what the quota's setting counts. */
export function unitOf(quota: Quota): number {
  const kind = quotaKinds[quota];
  return 'unit' in kind ? kind.unit : 1;
}
