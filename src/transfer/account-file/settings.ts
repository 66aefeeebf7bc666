import { inBatches } from '../../storage/batches.ts';
import type { Db } from '../../storage/store.ts';
import type { AccountWrite } from '../../sync/delivery/clock.ts';
import { type Device, requireDevice } from '../../sync/devices/records.ts';
import { changeSettings, readSettings, type Scope } from '../../sync/settings.ts';
import type { ImportRun } from '../run.ts';
import type { Counted } from '../summary.ts';
import type { Checked, Written } from './schema.ts';

/** Each takes a few queries. */
const SCOPES_AT_ONCE = 25;

async function feedScopes(db: Db, userId: number): Promise<Exclude<Scope, { scope: 'account' | 'device' }>[]> {
  const rows = await db
    .selectFrom('settings as s')
    .innerJoin('feeds as f', 'f.id', 's.feed_id')
    .select(['f.id', 'f.url as podcast', 's.episode_url as episode'])
    .distinct()
    .where('s.user_id', '=', userId)
    .execute();
  return rows
    .sort((a, b) => a.id - b.id || ((a.episode ?? '') < (b.episode ?? '') ? -1 : 1))
    .map(({ podcast, episode }) => (episode ? { scope: 'episode', podcast, episode } : { scope: 'podcast', podcast }));
}

export async function* exportSettings(
  db: Db,
  userId: number,
  devices: Device[],
): AsyncGenerator<Written<'settings'>[]> {
  async function read(scope: Scope): Promise<{ key: string; value: unknown }[]> {
    const settings = await readSettings(db, userId, scope);
    return Object.keys(settings)
      .sort()
      .map((key) => ({ key, value: settings[key] }));
  }

  yield (await read({ scope: 'account' })).map((setting) => ({ scope: 'account', ...setting }));
  for (const { id, name } of devices) {
    const settings = await read({ scope: 'device', deviceId: id });
    yield settings.map((setting) => ({ scope: 'device', device: name, ...setting }));
  }
  for await (const scopes of inBatches(await feedScopes(db, userId), SCOPES_AT_ONCE)) {
    for (const scope of scopes) yield (await read(scope)).map((setting) => ({ ...scope, ...setting }));
  }
}

/** Stores settings that share a scope, and returns how many were new. */
async function addMissing(write: AccountWrite, settings: Checked['settings'][]): Promise<number> {
  const { tx, userId } = write;
  const first = settings[0]!;
  const scope: Scope =
    first.scope === 'device'
      ? { scope: 'device', deviceId: (await requireDevice(tx, userId, first.device)).id }
      : first;
  const stored = await readSettings(tx, userId, scope);
  const missing = settings.filter(({ key }) => !Object.hasOwn(stored, key));
  await changeSettings(write, scope, {
    set: Object.fromEntries(missing.map(({ key, value }) => [key, value])),
    isForOneSpelling: true,
  });
  return missing.length;
}

/** A key that the account has keeps its value. */
export async function mergeSettings(
  run: ImportRun,
  settings: Checked['settings'][],
  countAs: Counted = 'settings',
): Promise<void> {
  const byScope = Map.groupBy(settings, ({ key, value, ...scope }) => JSON.stringify(scope));
  for await (const scopes of inBatches([...byScope.values()], SCOPES_AT_ONCE)) {
    const added = await run.write(async (write) => {
      let count = 0;
      for (const sameScope of scopes) count += await addMissing(write, sameScope);
      return count;
    });
    run.count(countAs, scopes.flat().length, added);
  }
}
