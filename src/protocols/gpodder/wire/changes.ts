import type { Request, Response } from 'express';
import * as z from 'zod';
import type { Context } from '../../../context.ts';
import { invalid, overLimit } from '../../../errors.ts';
import { formatCount } from '../../../formats/text.ts';
import { callerOf } from '../../../http/caller.ts';
import { jsonBodyOf } from '../../../http/input.ts';
import { sendJson } from '../../../http/reply.ts';
import { limits } from '../../../limits.ts';
import type { SyncApi } from '../../../sync/apps/app.ts';
import { BatchReport, type Skip } from '../../../sync/batch-report.ts';
import type { DeviceReader } from '../../../sync/delivery/readers.ts';
import { changesSince } from '../../../sync/subscriptions/reads.ts';
import type { UrlChange } from '../../../sync/subscriptions/room.ts';
import { uploadChanges } from '../../../sync/subscriptions/writes.ts';
import { heavy, mostlyLight } from '../../heavy.ts';
import { keepWithPlaces, sendReceipt } from './receipt.ts';

// Changes of subscriptions as they are uploaded and downloaded, on the Nextcloud API too.

const list = z.custom<unknown[]>(Array.isArray);
const changeBody = z.object({ add: list.nullish(), remove: list.nullish() });
const listOrEmptyObject = list.or(z.strictObject({}).transform((): unknown[] => [])).nullish();
const looseChangeBody = z.object({ add: listOrEmptyObject, remove: listOrEmptyObject });

interface ChangeUpload {
  change: UrlChange;
  report: BatchReport;
  skipsOf: (unfit: Map<string, string>) => Skip[];
}

export async function readChange(req: Request): Promise<ChangeUpload> {
  const schema = callerOf(req).app.sendsEmptyObjects ? looseChangeBody : changeBody;
  const body = await jsonBodyOf(req, schema, '{"add": [URL], "remove": [URL]}');
  const [add, remove] = [body.add ?? [], body.remove ?? []];
  if (add.length + remove.length > limits.items) {
    throw overLimit(`A request holds at most ${formatCount(limits.items)} items. Send it in smaller parts.`);
  }
  const mayRefuse = !callerOf(req).app.losesRefusedChanges;
  const added = new Set(add);
  const index = mayRefuse ? remove.findIndex((url) => typeof url === 'string' && added.has(url)) : -1;
  if (index >= 0) throw invalid(`Item ${index} of "remove" is in "add" too. Send each URL in one list only.`);

  const report = new BatchReport();
  const adds = keepWithPlaces(report, add, (url) => report.feedUrl(url, 'the URL in "add"'));
  const removals = keepWithPlaces(report, remove, (url) => report.url(url, 'the URL in "remove"'));
  if (mayRefuse) report.refuseIfHopeless();
  return {
    change: { add: adds.kept, remove: removals.kept },
    report,
    skipsOf: (unfit) => [...adds.skipsOf(unfit), ...removals.skipsOf(unfit)],
  };
}

/** Stores an upload, and answers it. */
export async function acceptChange(
  ctx: Context,
  res: Response,
  reader: DeviceReader,
  { change, report, skipsOf }: ChangeUpload,
): Promise<void> {
  const { cursor, unfit } = await heavy(ctx, res.req, () => uploadChanges(ctx, reader, change));
  await sendReceipt(ctx, res, reader, cursor, report, skipsOf(unfit));
}

export async function sendChanges(
  ctx: Context,
  res: Response,
  reader: DeviceReader,
  since: number,
  api: SyncApi,
): Promise<void> {
  const inTurn = since === 0 ? heavy : mostlyLight;
  const { added, removed, kept, window } = await inTurn(ctx, res.req, () => changesSince(ctx, reader, since));
  const { app } = callerOf(res.req);
  const remove = removed.map((feed) => feed.url);
  sendJson(res, {
    add: added.map(({ url }) => app.writeAddition?.(url, api) ?? url),
    remove: app.writeRemovals?.(remove, { api, kept, isFirst: window.since === 0 }) ?? remove,
    timestamp: window.cursor,
  });
}
