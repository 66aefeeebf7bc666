import type { Context } from '../../context.ts';
import { codeOf, overLimit } from '../../errors.ts';
import type { Bytes } from '../../formats/json-stream.ts';
import type { StorableAction } from '../../sync/actions/input.ts';
import { claimHistory } from '../../sync/actions/uploads.ts';
import { storeActions } from '../../sync/actions/writes.ts';
import { serverReader } from '../../sync/delivery/readers.ts';
import { listMembers } from '../../sync/devices/groups.ts';
import { listDevices } from '../../sync/devices/records.ts';
import { claimFeeds } from '../../sync/subscriptions/room.ts';
import { mergeDevices } from '../merge/devices.ts';
import { mergeSubscriptions } from '../merge/feeds.ts';
import { type CheckedFile, type ImportOptions, ImportRun } from '../run.ts';
import { type Spool, withSpool } from '../spool.ts';
import { type ImportSummary, listCounts } from '../summary.ts';
import { checkFile, tooManyDevices } from './check.ts';
import { mergeGuids } from './guids.ts';
import { mergeLists } from './lists.ts';
import type { Checked, Section } from './schema.ts';
import { mergeSettings } from './settings.ts';
import { mergeShows } from './shows.ts';

async function refuseIfTooMany({ ctx, userId }: ImportRun, devices: Checked['devices'][]): Promise<void> {
  const present = (await listDevices(ctx.store.db, userId)).map((device) => device.name);
  const { size } = new Set([...present, ...devices.map((device) => device.id)]);
  if (size > Math.max(ctx.config.quotas.devices, present.length)) throw tooManyDevices(ctx.config.quotas);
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

async function learnFeeds(run: ImportRun, feeds: Checked['feeds'][]): Promise<void> {
  const urls = feeds.map((feed) => feed.url);
  await run.write((write) => claimFeeds(write, urls));
}

const COUNTED = ['feeds', 'settings', 'lists', 'actions'] as const;

async function store(run: ImportRun, spool: Spool<Checked>, devices: Checked['devices'][]): Promise<void> {
  const left = new Map(COUNTED.map((name) => [name, spool.count(name)]));
  async function each<Name extends Section>(
    name: Name,
    merge: (run: ImportRun, batch: Checked[Name][]) => Promise<void>,
    finishes?: (typeof COUNTED)[number],
  ): Promise<void> {
    for await (const batch of spool.batches(name)) {
      await merge(run, batch);
      if (finishes) left.set(finishes, left.get(finishes)! - batch.length);
    }
  }

  try {
    await mergeDevices(run, devices);
    // Shows are joined and parted before any list has their feeds, which are made first to keep the file's order.
    await each('feeds', learnFeeds);
    await each('shows', mergeShows);
    await each('feeds', mergeSubscriptions, 'feeds');
    await each('guids', mergeGuids);
    await each('settings', mergeSettings, 'settings');
    await each('lists', mergeLists, 'lists');
    await each('actions', mergeActions, 'actions');
  } catch (error) {
    if (codeOf(error) !== 'limit_exceeded') throw error;
    throw overLimit(
      `${(error as Error).message} The import stopped there, and left out up to ${listCounts(Object.fromEntries(left))}. ` +
        'An admin can also bring the whole file in with "earmark import", which no quota stops.',
    );
  }
}

export async function checkAccountFile(run: ImportRun, spool: Spool<Checked>, bytes: Bytes): Promise<CheckedFile> {
  const devices = await checkFile(bytes, spool, run);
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
