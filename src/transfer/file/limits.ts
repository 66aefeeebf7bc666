/** The limits on a file to import. Each is listed in docs/moving.md. */
export const fileLimits = {
  /** Of an upload, and of a file in a zip. */
  bytes: 2 ** 30,
  /** A text is read whole. */
  textBytes: 64 * 2 ** 20,
  zipEntries: 1_000,
  zipRatio: 200,
  /** Feeds, positions, favourites and skipped entries together. */
  items: 1_000_000,
  /** All of them, as JSON. A small database can name one long URL a million times. */
  itemBytes: 512 * 2 ** 20,
  readerSeconds: 120,
  readerMemory: 512 * 2 ** 20,
} as const;
