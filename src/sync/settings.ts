import type { SettingTable } from '../../db/tables/sync.ts';
import { invalid, overLimit } from '../errors.ts';
import { hashOf } from '../formats/hash.ts';
import { cleanText } from '../formats/text.ts';
import { limits } from '../limits.ts';
import { inBatches } from '../storage/batches.ts';
import type { Db } from '../storage/store.ts';
import type { AccountWrite } from './delivery/clock.ts';
import { ensureFeedIds, type Feed, findFeedId } from './identity/feeds.ts';
import { loadShows } from './identity/shows.ts';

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

/** With `ofShow`, what is set under the show's other spellings fills the gaps. */
export async function readSettings(db: Db, userId: number, scope: Scope, { ofShow = false } = {}): Promise<Settings> {
  const feedId = 'podcast' in scope ? await findFeedId(db, userId, scope.podcast) : null;
  if (feedId === undefined) return {};
  const own = placeOf(scope, feedId).target;
  const rows = await db
    .selectFrom('settings')
    .select(['target', 'key', 'value'])
    .where('user_id', '=', userId)
    .where('scope', '=', scope.scope)
    .where('target', 'in', [own, ...(ofShow ? await otherTargets(db, scope, feedId) : [])])
    .execute();
  const ranked = [
    ...rows.filter((row) => row.target !== own && holdsForShow(row)),
    ...rows.filter((row) => row.target === own),
  ];
  return Object.fromEntries(ranked.map(({ key, value }) => [key, JSON.parse(value)]));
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

export async function changeSettings(write: AccountWrite, scope: Scope, change: SettingsChange): Promise<void> {
  const { tx, userId } = write;
  const feedId = 'podcast' in scope ? (await ensureFeedIds(write, [scope.podcast])).get(scope.podcast)! : null;
  const place = placeOf(scope, feedId);
  for await (const batch of inBatches(Object.entries(change.set ?? {}))) {
    await tx
      .insertInto('settings')
      .values(batch.map(([key, value]) => ({ user_id: userId, ...place, key: checkKey(key), value: encode(value) })))
      .onConflict((clash) =>
        clash.columns(['user_id', 'scope', 'target', 'key']).doUpdateSet((eb) => ({ value: eb.ref('excluded.value') })),
      )
      .execute();
  }
  async function drop(targets: string[], all: string[]): Promise<void> {
    for await (const keys of inBatches(targets.length > 0 ? all : [])) {
      await tx
        .deleteFrom('settings')
        .where('user_id', '=', userId)
        .where('scope', '=', place.scope)
        .where('target', 'in', targets)
        .where('key', 'in', keys.map(checkKey))
        .execute();
    }
  }
  const others = change.isForOneSpelling ? [] : await otherTargets(tx, scope, feedId);
  await drop(others, Object.keys(change.set ?? {}));
  await drop([place.target, ...others], change.remove ?? []);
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
