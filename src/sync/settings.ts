import type { SettingTable } from '../../db/tables/sync.ts';
import { claim } from '../accounts/quotas/claims.ts';
import { sizeOfSetting, STORED_SETTINGS } from '../accounts/quotas/measures.ts';
import { invalid, overLimit } from '../errors.ts';
import { hashOf } from '../formats/hash.ts';
import { cleanText } from '../formats/text.ts';
import { limits } from '../limits.ts';
import { breathe, inBatches } from '../storage/batches.ts';
import { preparedForList } from '../storage/prepared.ts';
import type { Db } from '../storage/store.ts';
import type { AccountWrite } from './delivery/clock.ts';
import { type Feed, findFeedId, findTwins } from './identity/feeds.ts';
import { loadShows } from './identity/shows.ts';
import { claimFeeds } from './subscriptions/room.ts';

export type Scope =
  | { scope: 'account' }
  | { scope: 'device'; deviceId: number }
  | { scope: 'podcast'; podcast: string }
  | { scope: 'episode'; podcast: string; episode: string };

export type Settings = Record<string, unknown>;

/** A key in both is removed. */
export interface SettingsChange {
  set?: Settings;
  remove?: string[];
  /** Leaves the same keys under a show's other spellings as they are. */
  isForOneSpelling?: boolean;
}

type Place = Omit<SettingTable, 'user_id' | 'key' | 'value'>;

function placeOf(scope: Scope, feedId: number | null): Place {
  const place = { scope: scope.scope, target: '', device_id: null, feed_id: feedId, episode_url: null };
  switch (scope.scope) {
    case 'account':
      return place;
    case 'device':
      return { ...place, target: `${scope.deviceId}`, device_id: scope.deviceId };
    case 'podcast':
      return { ...place, target: `${feedId}` };
    case 'episode':
      return { ...place, target: `${feedId} ${hashOf(scope.episode)}`, episode_url: scope.episode };
  }
}

/** Consent to show one URL is not consent to show another, which may hold a password. */
const holdsForShow = ({ key, value }: { key: string; value: string }): boolean =>
  key !== 'public_subscription' || value !== 'true';

/** The scope's targets under the other spellings of its show. */
async function otherTargets(db: Db, scope: Scope, feedId: number | null): Promise<string[]> {
  const feedIds = feedId === null ? [] : (await loadShows(db, [feedId])).feedIds;
  return feedIds.filter((id) => id !== feedId).map((id) => placeOf(scope, id).target);
}

/** More than a show has spellings, so that a page holds all of at least one key. */
const PAGE = 2 * limits.spellings;

/**
 * A scope's keys with their values as JSON, a page at a time, as they may be more than memory holds.
 * With `ofShow`, what is set under the show's other spellings fills the gaps.
 */
export async function* settingPages(
  db: Db,
  userId: number,
  scope: Scope,
  { ofShow = false } = {},
): AsyncGenerator<Map<string, string>> {
  const feedId = 'podcast' in scope ? await findFeedId(db, userId, scope.podcast) : null;
  if (feedId === undefined) return;
  const own = placeOf(scope, feedId).target;
  const all = db
    .selectFrom('settings')
    .select(['target', 'key', 'value'])
    .where('user_id', '=', userId)
    .where('scope', '=', scope.scope)
    .where('target', 'in', [own, ...(ofShow ? await otherTargets(db, scope, feedId) : [])])
    .orderBy('key')
    .orderBy('target')
    .limit(PAGE);
  for (let query = all; ; await breathe()) {
    const found = await query.execute();
    const next = found[PAGE - 1]?.key;
    const rows = found.filter(({ key }) => key !== next);
    const ranked = [
      ...rows.filter((row) => row.target !== own && holdsForShow(row)),
      ...rows.filter((row) => row.target === own),
    ];
    yield new Map(ranked.map(({ key, value }) => [key, value]));
    if (next === undefined) return;
    query = all.where('key', '>=', next);
  }
}

/** What is set under exactly this spelling. */
export async function readSettings(db: Db, userId: number, scope: Scope): Promise<Settings> {
  const entries: [string, unknown][] = [];
  for await (const page of settingPages(db, userId, scope)) {
    for (const [key, json] of page) entries.push([key, JSON.parse(json)]);
  }
  return Object.fromEntries(entries);
}

export async function accountSetting(db: Db, userId: number, key: string): Promise<unknown> {
  const row = await db
    .selectFrom('settings')
    .select('value')
    .where('user_id', '=', userId)
    .where('scope', '=', 'account')
    .where('target', '=', placeOf({ scope: 'account' }, null).target)
    .where('key', '=', key)
    .executeTakeFirst();
  return row && JSON.parse(row.value);
}

function checkKey(key: string): string {
  if (key.length > limits.settingKeyLength) {
    throw overLimit(`A setting's key has at most ${limits.settingKeyLength} characters.`);
  }
  if (cleanText(key) !== key) throw invalid("A setting's key may not hold control characters.");
  return key;
}

function encode(value: unknown): string {
  const json = JSON.stringify(value);
  if (Buffer.byteLength(json) > limits.settingBytes) {
    throw overLimit(`A setting holds at most ${limits.settingBytes / 1024} KB.`, 413);
  }
  return json;
}

/** A full account can still choose what it shares, and how its devices link. */
const isSwitch = ({ scope }: Place, key: string, json: string): boolean =>
  ['account public_subscriptions', 'account link_new_devices', 'podcast public_subscription'].includes(
    `${scope} ${key}`,
  ) &&
  (json === 'true' || json === 'false');

/** Claims what the change adds, less what it replaces and removes. */
async function claimGrowth(
  write: AccountWrite,
  place: Place,
  set: [string, string][],
  remove: string[],
): Promise<void> {
  const removed = new Set(remove);
  const counted = set.filter(([key, json]) => !removed.has(key) && !isSwitch(place, key, json));
  if (counted.length === 0) return;
  let growth = counted.reduce((sum, [key, json]) => sum + sizeOfSetting(key, json, place.episode_url), 0);
  for await (const keys of inBatches([...counted.map(([key]) => key), ...removed])) {
    const { size } = await write.tx
      .selectFrom('settings')
      .select(STORED_SETTINGS.as('size'))
      .where((eb) => eb.and({ user_id: write.userId, scope: place.scope, target: place.target }))
      .where('key', 'in', keys)
      .executeTakeFirstOrThrow();
    growth -= size;
  }
  await claim(write, 'settings', growth);
}

const saveSettings = preparedForList((db, rows: SettingTable[]) =>
  db
    .insertInto('settings')
    .values(rows)
    .onConflict((clash) =>
      clash.columns(['user_id', 'scope', 'target', 'key']).doUpdateSet((eb) => ({ value: eb.ref('excluded.value') })),
    ),
);

export async function changeSettings(write: AccountWrite, scope: Scope, change: SettingsChange): Promise<void> {
  const { tx, userId } = write;
  const remove = (change.remove ?? []).map(checkKey);
  const set = Object.entries(change.set ?? {}).map(([key, value]): [string, string] => [checkKey(key), encode(value)]);
  const url = 'podcast' in scope ? scope.podcast : undefined;
  // There is nothing to remove from a show that the account has never met.
  if (url && set.length === 0 && (await findTwins(tx, userId, [url])).get(url)!.length === 0) return;
  const feedId = url ? (await claimFeeds(write, [url])).get(url)!.id : null;
  const place = placeOf(scope, feedId);
  await claimGrowth(write, place, set, remove);
  for await (const batch of inBatches(set, 250)) {
    await saveSettings(
      tx,
      batch.map(([key, value]) => ({ user_id: userId, ...place, key, value })),
    );
  }
  async function drop(targets: string[], all: string[]): Promise<void> {
    for await (const keys of inBatches(targets.length > 0 ? all : [])) {
      await tx
        .deleteFrom('settings')
        .where('user_id', '=', userId)
        .where('scope', '=', place.scope)
        .where('target', 'in', targets)
        .where('key', 'in', keys)
        .execute();
    }
  }
  const others = change.isForOneSpelling ? [] : await otherTargets(tx, scope, feedId);
  await drop(others, Object.keys(change.set ?? {}));
  await drop([place.target, ...others], remove);
}

/** An episode by its media URL, with its feed. */
export interface EpisodeRef {
  feed: Feed;
  url: string;
}

/** The episodes that have a setting, with its value. */
export async function listEpisodeSettings(
  db: Db,
  userId: number,
  key: string,
): Promise<(EpisodeRef & { value: unknown })[]> {
  const rows = await db
    .selectFrom('settings as s')
    .innerJoin('feeds as f', 'f.id', 's.feed_id')
    .select(['f.id', 'f.url', 'f.title', 's.episode_url', 's.value'])
    .where('s.user_id', '=', userId)
    .where('s.scope', '=', 'episode')
    .where('s.key', '=', key)
    .orderBy('f.id')
    .orderBy('s.episode_url')
    .execute();
  return rows.map(({ episode_url, value, ...feed }) => ({
    feed,
    url: episode_url!,
    value: JSON.parse(value) as unknown,
  }));
}

export const listFavorites = async (db: Db, userId: number): Promise<EpisodeRef[]> =>
  (await listEpisodeSettings(db, userId, 'is_favorite')).filter(({ value }) => value === true);
