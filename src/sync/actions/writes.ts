import type { Insertable } from 'kysely';
import { hash } from 'node:crypto';
import type { ActionTable } from '../../../db/tables/sync.ts';
import type { Context } from '../../context.ts';
import { inBatches } from '../../storage/batches.ts';
import { preparedForList } from '../../storage/prepared.ts';
import type { Db } from '../../storage/store.ts';
import { type AccountWrite, lastStamp, uploadCursor, writeAccount } from '../delivery/clock.ts';
import type { Reader } from '../delivery/readers.ts';
import { mayHideWinner, resendOverlooked } from '../delivery/resends.ts';
import { ensureDevice, findDevice, hasRoomForDevice } from '../devices/records.ts';
import { contend, type Episode, resolveEpisodes, saveEpisodes } from '../identity/episodes.ts';
import { ensureFeedIds } from '../identity/feeds.ts';
import type { NewAction } from './input.ts';

/** How far ahead an app's clock may be. */
const CLOCK_SKEW = 300;
/** What Kasts sends as the total when it does not know it. */
export const UNKNOWN_TOTAL = 1;

export interface StorableAction extends NewAction {
  /** What an import has already decided, which is stored as it is. */
  settled?: Pick<ActionTable, 'at'> & Partial<Pick<ActionTable, 'fingerprint' | 'device_id'>>;
}

interface Incoming {
  action: StorableAction;
  episode: Episode;
}

export interface StoreOptions {
  /** Register the devices that the actions name, as gpodder.net does. */
  registerDevices?: boolean;
}

/** 52 bits, which need only tell one episode's actions apart. */
function fingerprint({ kind, at, device, started, position, total, episode, guid }: NewAction): number {
  const fields = `${kind} ${at} ${device ?? ''} ${started} ${position} ${total} ${episode}\n${guid ?? ''}`;
  return parseInt(hash('sha256', fields).slice(0, 13), 16);
}

export const isAhead = (write: AccountWrite, { at }: NewAction): boolean =>
  at !== undefined && !write.wallClockIsWrong && at > write.now + CLOCK_SKEW;

function timeOf(write: AccountWrite, { action, episode }: Incoming): number {
  if (action.at !== undefined && !isAhead(write, action)) return action.at;
  // A winner this far ahead shows that the wall clock jumped back. What arrives now is still the newer.
  return episode.winner_at !== null && episode.winner_at > write.now + CLOCK_SKEW ? episode.winner_at : write.now;
}

/** West of UTC, Cardo uploads the plays that it downloaded again, dated in the future. */
async function withoutEchoes(write: AccountWrite, batch: Incoming[]): Promise<Incoming[]> {
  const suspects = batch.filter(
    ({ action }) => !action.settled && action.position !== undefined && isAhead(write, action),
  );
  if (suspects.length === 0) return batch;
  const stored = await write.tx
    .selectFrom('actions')
    .select(['episode_id', 'position', 'total'])
    .distinct()
    .where('episode_id', 'in', [...new Set(suspects.map(({ episode }) => episode.id))])
    .where('position', 'in', [...new Set(suspects.map(({ action }) => action.position!))])
    .execute();
  const plays = new Set(stored.map((row) => `${row.episode_id} ${row.position} ${row.total}`));
  const echoes = suspects.filter(({ action, episode }) => {
    // A play that had no total of its own went out with the episode's.
    const totals = action.total === episode.total ? [action.total, null, UNKNOWN_TOTAL] : [action.total ?? null];
    return totals.some((total) => plays.has(`${episode.id} ${action.position} ${total}`));
  });
  return batch.filter((incoming) => !echoes.includes(incoming));
}

async function namedDeviceIds(
  write: AccountWrite,
  actions: NewAction[],
  { registerDevices }: StoreOptions,
): Promise<Map<string | undefined, number>> {
  const ids = new Map<string | undefined, number>();
  let register = registerDevices;
  for await (const names of inBatches([...new Set(actions.flatMap((action) => action.device ?? []))], 20)) {
    for (const name of names) {
      let device = await findDevice(write.tx, write.userId, name);
      if (!device && (register &&= await hasRoomForDevice(write.tx, write.userId))) {
        device = await ensureDevice(write, name);
      }
      if (device) ids.set(name, device.id);
    }
  }
  return ids;
}

const insertNewRows = preparedForList((db, rows: Insertable<ActionTable>[]) =>
  db
    .insertInto('actions')
    .values(rows)
    .onConflict((clash) => clash.columns(['episode_id', 'fingerprint']).doNothing())
    .returning(['id', 'episode_id', 'at', 'position', 'total']),
);

/** Inserts the rows that are not there yet, and brings their episodes up to date. */
async function insertActions(tx: Db, rows: Insertable<ActionTable>[], episodes: Episode[]): Promise<number> {
  const byId = new Map(episodes.map((episode) => [episode.id, episode]));
  const inserted = await insertNewRows(tx, rows);
  for (const row of inserted.sort((a, b) => a.id - b.id)) {
    const episode = byId.get(row.episode_id)!;
    if (row.position !== null) contend(episode, row);
    episode.total = row.total === UNKNOWN_TOTAL ? (episode.total ?? row.total) : (row.total ?? episode.total);
  }
  await saveEpisodes(tx, [...byId.values()]);
  return inserted.length;
}

/** Adds actions to the history, each only once, and returns how many were new. */
export async function storeActions(
  write: AccountWrite,
  reader: Reader,
  actions: StorableAction[],
  options: StoreOptions = {},
): Promise<number> {
  const feedIds = await ensureFeedIds(
    write,
    actions.map((action) => action.podcast),
  );
  const deviceIds = await namedDeviceIds(write, actions, options);
  let stored = 0;
  for await (const batch of inBatches(actions, 250)) {
    const names = batch.map(({ podcast, episode, guid }) => ({ feedId: feedIds.get(podcast)!, url: episode, guid }));
    const episodes = await resolveEpisodes(write, names);
    const incoming = batch.map((action, index) => ({ action, episode: episodes[index]! }));
    const rows = (await withoutEchoes(write, incoming)).map((item): Insertable<ActionTable> => {
      const { action, episode } = item;
      const url = action.episode === episode.url ? null : action.episode;
      if (url) episode.several_urls = 1;
      return {
        user_id: write.userId,
        episode_id: episode.id,
        fingerprint: fingerprint(action),
        stamp: write.stamp,
        writer: reader.key,
        kind: action.kind,
        at: timeOf(write, item),
        url,
        device: action.device ?? null,
        device_id: deviceIds.get(action.device) ?? reader.deviceId,
        started: action.started ?? null,
        position: action.position ?? null,
        total: action.total ?? null,
        ...action.settled,
      };
    });
    stored += await insertActions(write.tx, rows, episodes);
    // Repeats count too: an upload whose reply was lost stays in the app's queue.
    const hiding = incoming.filter(({ action, episode }) => mayHideWinner(reader, action, episode));
    await resendOverlooked(
      write,
      reader,
      hiding.map(({ episode }) => episode.id),
    );
  }
  return stored;
}

/** Stores an app's upload, and returns the cursor to answer with. */
export async function uploadActions(
  ctx: Context,
  reader: Reader,
  actions: NewAction[],
  options: StoreOptions = {},
): Promise<number> {
  // Cardo uploads at every sync, even with nothing to say.
  if (actions.length === 0) return uploadCursor(reader, await lastStamp(ctx.store.db, reader.userId));
  const upload = async (write: AccountWrite): Promise<number> => {
    await storeActions(write, reader, actions, options);
    return uploadCursor(reader, write.stamp);
  };
  return writeAccount(ctx, reader.userId, upload, actions.length);
}
