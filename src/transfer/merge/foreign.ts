import { cleanUrl, feedUrlProblem } from '../../formats/url.ts';
import { inBatches } from '../../storage/batches.ts';
import { type NewAction, readAction, type StorableAction } from '../../sync/actions/input.ts';
import { isAhead } from '../../sync/actions/ordering.ts';
import { claimHistory } from '../../sync/actions/uploads.ts';
import { storeActions } from '../../sync/actions/writes.ts';
import { BatchReport, Unusable } from '../../sync/batch-report.ts';
import type { AccountWrite } from '../../sync/delivery/clock.ts';
import { serverReader } from '../../sync/delivery/readers.ts';
import { isDeviceName } from '../../sync/devices/names.ts';
import { deviceTypes } from '../../sync/devices/records.ts';
import { BATCH_SIZE, type ImportRun } from '../run.ts';
import type { ImportedDevice } from './devices.ts';
import type { ImportedFeed } from './feeds.ts';

// Other servers store whatever apps send, so a bad item of theirs is counted and skipped, as in an upload.

export type Fields = Record<string, unknown>;

export const fieldsOf = (value: unknown): Fields =>
  typeof value === 'object' && value !== null && !Array.isArray(value) ? (value as Fields) : {};

const textOf = (value: unknown): string | undefined => (typeof value === 'string' ? value : undefined);

export const urlsOf = (items: unknown[]): Set<string> =>
  new Set(items.flatMap((item) => (typeof item === 'string' && !feedUrlProblem(item) ? cleanUrl(item) : [])));

/** Devices from `{id, caption, type}`, all in the main group. */
export function foreignDevices(run: ImportRun, items: unknown[]): ImportedDevice[] {
  const devices = new Map<string, ImportedDevice>();
  for (const { id, caption, type } of items.map(fieldsOf)) {
    if (typeof id === 'string' && isDeviceName(id)) {
      devices.set(id, { id, caption: textOf(caption), type: deviceTypes.find((name) => name === type), group: 'main' });
    } else run.skip('devices whose id is not made of letters, digits, "_", "." and "-"');
  }
  return [...devices.values()];
}

/** Feeds from URLs or `{url, title}`, each once and on the main list. */
export function foreignFeeds(run: ImportRun, items: unknown[]): ImportedFeed[] {
  const feeds = new Map<string, ImportedFeed>();
  for (const item of items) {
    const { url: raw, title } = typeof item === 'string' ? { url: item, title: undefined } : fieldsOf(item);
    const url = cleanUrl(textOf(raw) ?? '');
    const problem = feedUrlProblem(raw);
    if (problem) run.skip(`feeds whose URL ${problem}`);
    else if (!feeds.has(url)) feeds.set(url, { url, title: textOf(title), listings: [{ subscribed: true }] });
  }
  return [...feeds.values()];
}

/** The feeds that the source has removed, so that an app that is behind drops them too. They go after those that it `kept`. */
export function foreignRemovals(items: unknown[], kept: ImportedFeed[]): ImportedFeed[] {
  const urls = urlsOf(items.map((item) => fieldsOf(item).url ?? item));
  for (const { url } of kept) urls.delete(url);
  return [...urls].map((url) => ({ url, listings: [{ subscribed: false }] }));
}

/** An upload may be dated later than it says, or now if it has no credible time. Old history would then beat what is newer. */
function settle(run: ImportRun, write: AccountWrite, action: NewAction): StorableAction {
  if (action.at !== undefined && !isAhead(write, action)) {
    // Nor may a clock that is a little fast beat what is done after the import.
    return { ...action, settled: { at: write.wallClockIsWrong ? action.at : Math.min(action.at, write.now) } };
  }
  run.note('Some actions had no time, or one in the future. They are dated 1970, so that they beat no other position.');
  return { ...action, settled: { at: 0 } };
}

/** Stores actions in the form that the gpodder.net and Nextcloud APIs share. */
export async function mergeForeignActions(run: ImportRun, items: unknown[]): Promise<void> {
  for await (const batch of inBatches(items, BATCH_SIZE)) {
    const actions: NewAction[] = [];
    const report = new BatchReport();
    for (const item of batch) {
      const action = readAction(item, report);
      if (action instanceof Unusable) run.skip(`actions where ${action.reason}`);
      else actions.push(action);
    }
    await claimHistory(run.ctx, run.userId, actions);
    const added = await run.write((write) => {
      const settled = actions.map((action) => settle(run, write, action));
      return storeActions(write, serverReader(run.userId), settled);
    });
    run.count('actions', actions.length, added);
  }
}
