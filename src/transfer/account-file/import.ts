import type { Context } from '../../context.ts';
import { overLimit } from '../../errors.ts';
import type { Bytes } from '../../formats/json-stream.ts';
import { limits } from '../../limits.ts';
import type { StorableAction } from '../../sync/actions/input.ts';
import { claimHistory } from '../../sync/actions/uploads.ts';
import { storeActions } from '../../sync/actions/writes.ts';
import { serverReader } from '../../sync/delivery/readers.ts';
import { listMembers } from '../../sync/devices/groups.ts';
import { listDevices } from '../../sync/devices/records.ts';
import { claimFeeds } from '../../sync/subscriptions/room.ts';
import { mergeDevices } from '../merge/devices.ts';
import { mergeSubscriptions } from '../merge/feeds.ts';
import { type CheckedFile, type ImportOptions, ImportRun, type ImportSummary, listCounts } from '../run.ts';
import { type Spool, withSpool } from '../spool.ts';
import { checkFile } from './check.ts';
import { mergeGuids } from './guids.ts';
import { mergeLists } from './lists.ts';
import type { Checked } from './schema.ts';
import { mergeSettings } from './settings.ts';
import { mergeShows } from './shows.ts';

async function refuseIfTooMany({ ctx, userId }: ImportRun, devices: Checked['devices'][]): Promise<void> {
  const present = (await listDevices(ctx.store.db, userId)).map((device) => device.name);
  if (new Set([...present, ...devices.map((device) => device.id)]).size > limits.devices) {
    throw overLimit(`With the file's, the account would have over ${limits.devices} devices. Delete some first.`);
  }
}

async function mergeActions(run: ImportRun, items: Checked['actions'][]): Promise<void> {
  await claimHistory(run.ctx, run.userId, items);
  const added = await run.write(async (write) => {
    const deviceIds = new Map((await listMembers(write.tx, write.userId)).map(({ name, id }) => [name, id]));
    const actions = items.map(({ action: kind, timestamp: at, via, fingerprint, ...rest }) => {
      const settled: StorableAction['settled'] = { at };
      if (fingerprint !== undefined) settled.fingerprint = fingerprint;
      if (via !== undefined) settled.device_id = deviceIds.get(via) ?? null;
      return { ...rest, kind, at, settled };
    });
    return storeActions(write, serverReader(run.userId), actions);
  });
  run.count('actions', items.length, added);
}

async function store(run: ImportRun, spool: Spool<Checked>, devices: Checked['devices'][]): Promise<void> {
  await mergeDevices(run, devices);
  // Shows are joined and parted before any list has their feeds, which are made first to keep the file's order.
  for await (const batch of spool.batches('feeds')) {
    const urls = batch.map((feed) => feed.url);
    await run.write((write) => claimFeeds(write, urls));
  }
  for await (const batch of spool.batches('shows')) await mergeShows(run, batch);
  for await (const batch of spool.batches('feeds')) await mergeSubscriptions(run, batch);
  for await (const batch of spool.batches('guids')) await mergeGuids(run, batch);
  for await (const batch of spool.batches('settings')) await mergeSettings(run, batch);
  for await (const batch of spool.batches('lists')) await mergeLists(run, batch);
  for await (const batch of spool.batches('actions')) await mergeActions(run, batch);
}

export async function checkAccountFile(run: ImportRun, spool: Spool<Checked>, bytes: Bytes): Promise<CheckedFile> {
  const devices = await checkFile(bytes, spool, run.options);
  await refuseIfTooMany(run, devices);
  const counts = (['feeds', 'actions', 'settings', 'lists'] as const).map((name) => [name, spool.count(name)] as const);
  const found = listCounts({ devices: devices.length, ...Object.fromEntries(counts) });
  return {
    preview: [`This is an Earmark export, with ${found || 'nothing in it'}.`],
    store: () => store(run, spool, devices),
  };
}

/** Adds an Earmark export to an account. The whole file is checked before any of it is stored. */
export function importAccountFile(
  ctx: Context,
  userId: number,
  bytes: Bytes,
  options: ImportOptions = {},
): Promise<ImportSummary> {
  return withSpool(ctx.config.dataDir, async (spool: Spool<Checked>) => {
    const run = new ImportRun(ctx, userId, options);
    await (await checkAccountFile(run, spool, bytes)).store();
    return run.summary;
  });
}
