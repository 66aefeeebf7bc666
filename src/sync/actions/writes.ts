import { hash } from 'node:crypto';
import type { Context } from '../../context.ts';
import { inBatches } from '../../storage/batches.ts';
import { findBookmark } from '../delivery/bookmarks.ts';
import { type AccountWrite, lastStamp, uploadCursor, writeAccount } from '../delivery/clock.ts';
import { NOBODY, type Reader } from '../delivery/readers.ts';
import { findLastRead } from '../delivery/resends.ts';
import { devicesNamedBy } from '../devices/ownership.ts';
import { type Resolved, resolveEpisodes } from '../identity/episodes.ts';
import { ensureFeeds } from '../identity/feeds.ts';
import type { Episode } from '../identity/names.ts';
import { showsOf } from '../identity/shows.ts';
import { noteSpellingsInUse } from '../subscriptions/in-use.ts';
import { correctUploader } from './corrections.ts';
import type { NewAction, StorableAction } from './input.ts';
import { insertActions, type NewRow } from './inserts.ts';
import { resumes, type Rival, timeOf } from './ordering.ts';
import { withOldFinishes, withoutEchoes } from './repeats.ts';
import { loadRivals, withRival } from './rivals.ts';

export interface StoreOptions {
  /** Register the devices that the actions name, as gpodder.net does. */
  registerDevices?: boolean;
}

interface Incoming extends Resolved {
  action: StorableAction;
}

/** 52 bits, which need only tell the actions under one name apart. */
function fingerprint({ kind, at, device, started, position, total, episode, guid }: NewAction): number {
  const fields = `${kind} ${at} ${device ?? ''} ${started} ${position} ${total} ${episode}\n${guid ?? ''}`;
  return parseInt(hash('sha256', fields).slice(0, 13), 16);
}

/** The episodes whose stored rivals have to be looked at. A play that is simply the latest needs none. */
function contested(write: AccountWrite, { app, key }: Reader, batch: Incoming[]): Episode[] {
  const isDoubtful = ({ action, name, episode }: Incoming): boolean => {
    const last = episode.reset_at ?? episode.winner_at;
    if (last === null || (action.settled && key === NOBODY)) return false;
    if (action.at === undefined || action.settled || action.at <= last || action.at > write.now) return true;
    return !!app.comparesWithQueue && (action.position === undefined || name.same_as !== null);
  };
  return [...new Set(batch.filter(isDoubtful).map(({ episode }) => episode))];
}

async function rowsOf(
  write: AccountWrite,
  reader: Reader,
  batch: Incoming[],
  stored: Map<number, Rival[]>,
  deviceIds: Map<string | undefined, number>,
): Promise<NewRow[]> {
  const rivals = new Map<Episode, Rival[]>();
  const isQueueFresh = reader.app.emptiesQueueEachSync && reader.isOneInstall;
  const mayAnswer = batch.some(({ action, episode }) =>
    stored.get(episode.id)?.some((rival) => isQueueFresh || resumes(action, rival)),
  );
  const { start = 0, cursor = 0 } = (mayAnswer && (await findBookmark(write.tx, reader, 'actions'))) || {};
  const knew = { byNow: cursor, beforehand: isQueueFresh ? start : 0 };
  return batch.map(({ action, name, episode }) => {
    const known = rivals.get(episode) ?? stored.get(episode.id) ?? [];
    const at = action.settled?.at ?? timeOf(write, action, reader, known, knew);
    const row = {
      user_id: write.userId,
      episode_id: name.id,
      fingerprint: fingerprint(action),
      stamp: write.stamp,
      writer: reader.key,
      kind: action.kind,
      at,
      sent_at: action.settled || action.at === at ? null : (action.at ?? null),
      device: action.device ?? null,
      device_id: deviceIds.get(action.device) ?? reader.deviceId,
      started: action.started ?? null,
      position: action.position ?? null,
      total: action.total ?? null,
      ...action.settled,
    };
    rivals.set(episode, withRival(known, row));
    return row;
  });
}

/** Adds actions to the history, each only once, and returns how many were new. */
export async function storeActions(
  write: AccountWrite,
  reader: Reader,
  actions: StorableAction[],
  options: StoreOptions = {},
): Promise<number> {
  const feeds = await ensureFeeds(
    write,
    actions.map((action) => action.podcast),
  );
  const shows = await showsOf(write.tx, [...feeds.values()]);
  const deviceIds = await devicesNamedBy(
    write,
    reader,
    actions.flatMap((action) => action.device ?? []),
    options.registerDevices,
  );
  const standings = await noteSpellingsInUse(
    write,
    reader,
    shows,
    actions.map((action) => feeds.get(action.podcast)!),
  );
  const lastRead = reader.app.comparesWithQueue ? await findLastRead(write.tx, reader) : undefined;
  let stored = 0;
  for await (const some of inBatches(actions, 250)) {
    const names = some.map(({ podcast, episode, guid }) => ({ feed: feeds.get(podcast)!, url: episode, guid }));
    const all = (await resolveEpisodes(write, shows, names)).map((resolved, index) => ({
      ...resolved,
      action: some[index]!,
    }));
    let batch = reader.app.echoesPlaysAhead ? await withoutEchoes(write, all) : all;
    if (reader.app.repeatsFinishes && lastRead?.since === 0) batch = await withOldFinishes(write.tx, batch);
    const rivals = await loadRivals(write.tx, contested(write, reader, batch));
    const inserted = await insertActions(write.tx, await rowsOf(write, reader, batch, rivals, deviceIds), batch);
    if (inserted.size < batch.length) {
      // A repeat may look like the latest, and yet have been stored with an earlier time.
      const overtaken = batch
        .map(({ episode }) => episode)
        .filter(({ id, winner_id }) => !rivals.has(id) && !inserted.has(winner_id!));
      for (const [id, found] of await loadRivals(write.tx, overtaken)) rivals.set(id, found);
    }
    await correctUploader(write, reader, {
      batch,
      rivals,
      inserted,
      shows,
      standings,
      lastRead,
    });
    stored += inserted.size;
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
