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
