import type { Request, Response } from 'express';
import * as z from 'zod';
import type { Context } from '../../../context.ts';
import { formatTime } from '../../../formats/time.ts';
import { callerOf } from '../../../http/caller.ts';
import { jsonBodyOf } from '../../../http/input.ts';
import { JSON_TYPE, sendJson, sendStream } from '../../../http/reply.ts';
import { type NewAction, readAction } from '../../../sync/actions/input.ts';
import { type Action, type ActionQuery, type ActionReply, actionsSince } from '../../../sync/actions/reads.ts';
import { receiveActions } from '../../../sync/actions/uploads.ts';
import type { StoreOptions } from '../../../sync/actions/writes.ts';
import type { SyncApi } from '../../../sync/apps/app.ts';
import { BatchReport, type Skip } from '../../../sync/batch-report.ts';
import type { Reader } from '../../../sync/delivery/readers.ts';
import { heavy, longInTurn, mostlyLight } from '../../heavy.ts';
import { keepWithPlaces, sendReceipt } from './receipt.ts';

// Episode actions as they are uploaded and downloaded, on the Nextcloud API too.

const list = z.custom<unknown[]>(Array.isArray);

interface ActionUpload {
  actions: NewAction[];
  report: BatchReport;
  skipsOf: (unfit: Map<NewAction, string>) => Skip[];
}

export async function readActions(req: Request): Promise<ActionUpload> {
  const items = await jsonBodyOf(req, list, '[{"podcast": URL, "episode": URL, "action": "play", "position": 60}]');
  const report = new BatchReport();
  const { kept: actions, skipsOf } = keepWithPlaces(report, items, (item) => readAction(item, report));
  report.refuseIfHopeless();
  if (callerOf(req).app.sendsFalseStart) for (const action of actions) action.started = undefined;
  return { actions, report, skipsOf };
}

/** More than apps send at once. */
const HEAVY_FROM = 100;

/** Stores an upload, and answers it. */
export async function acceptActions(
  ctx: Context,
  res: Response,
  reader: Reader,
  { actions, report, skipsOf }: ActionUpload,
  options?: StoreOptions,
): Promise<void> {
  const inTurn = actions.length > HEAVY_FROM ? heavy : mostlyLight;
  const { cursor, unfit } = await inTurn(ctx, res.req, () => receiveActions(ctx, reader, actions, options));
  await sendReceipt(ctx, res, reader, cursor, report, skipsOf(unfit));
}

export type ActionWriter = (action: Action) => object;

/** Writes actions in the caller's dialect. */
export function actionWriter(req: Request, api: SyncApi): ActionWriter {
  const { writeTime = formatTime, needsGuid } = callerOf(req).app;
  return ({ podcast, episode, guid, device, kind, at, started, position, total }) => ({
    podcast,
    episode,
    guid: guid ?? (needsGuid ? episode : undefined),
    device,
    action: kind,
    timestamp: writeTime(at, api),
    started,
    position,
    total,
  });
}

type BatchWriter = (actions: Action[]) => object[];

async function* actionsJson({ batches, cursor }: ActionReply, write: BatchWriter): AsyncGenerator<string> {
  let separator = '';
  yield '{"actions":[';
  for await (const batch of batches) {
    const actions = write(batch);
    if (actions.length === 0) continue;
    yield separator + JSON.stringify(actions).slice(1, -1);
    separator = ',';
  }
  yield `],"timestamp":${cursor}}`;
}

const STREAM_FROM = 2_000;

async function sendWhole(res: Response, { count, batches, cursor }: ActionReply, write: BatchWriter): Promise<void> {
  const actions: object[] = [];
  if (count > 0) for await (const batch of batches) actions.push(...write(batch));
  sendJson(res, { actions, timestamp: cursor });
}

async function answer(ctx: Context, res: Response, reader: Reader, query: ActionQuery, api: SyncApi): Promise<void> {
  const [writeOne, { canTake }] = [actionWriter(res.req, api), callerOf(res.req).app];
  const write: BatchWriter = (batch) => (canTake ? batch.filter(canTake) : batch).map(writeOne);
  const inTurn = query.since === 0 ? heavy : mostlyLight;
  // A short reply is written within its turn, so that its rows die young. A long one waits for the client.
  const long = await inTurn(ctx, res.req, async () => {
    const reply = await actionsSince(ctx, reader, query);
    return reply.count > STREAM_FROM ? reply : sendWhole(res, reply, write);
  });
  if (long) await sendStream(res, JSON_TYPE, actionsJson(long, write));
}

export function sendActions(
  ctx: Context,
  res: Response,
  reader: Reader,
  query: ActionQuery,
  api: SyncApi,
): Promise<void> {
  return longInTurn(ctx, res.req, query.since, () => answer(ctx, res, reader, query, api));
}
