import type { Request, Response } from 'express';
import * as z from 'zod';
import type { Context } from '../../context.ts';
import { invalid, overLimit } from '../../errors.ts';
import { formatTime } from '../../formats/time.ts';
import { jsonBodyOf } from '../../http/input.ts';
import { JSON_TYPE, sendJson, sendStream } from '../../http/reply.ts';
import { limits } from '../../limits.ts';
import { type NewAction, readAction } from '../../sync/actions/input.ts';
import type { Action, ActionReply } from '../../sync/actions/reads.ts';
import { BatchReport } from '../../sync/batch-report.ts';
import type { Reader } from '../../sync/delivery/readers.ts';
import { logSkips } from '../../sync/health/problems.ts';
import type { Changes } from '../../sync/subscriptions/reads.ts';
import type { UrlChange } from '../../sync/subscriptions/writes.ts';

// The bodies and replies of sync requests, which the Nextcloud API shares.

const list = z.custom<unknown[]>(Array.isArray);
const changeBody = z.object({ add: list.nullish(), remove: list.nullish() });

export async function readChange(req: Request): Promise<{ change: UrlChange; report: BatchReport }> {
  const body = await jsonBodyOf(req, changeBody, '{"add": [URL], "remove": [URL]}');
  const [add, remove] = [body.add ?? [], body.remove ?? []];
  if (add.length + remove.length > limits.items) {
    throw overLimit(`A request holds at most ${limits.items.toLocaleString('en')} items. Send it in smaller parts.`);
  }
  // AntennaPod mends its queue on this answer.
  const added = new Set(add);
  const both = remove.findIndex((url) => typeof url === 'string' && added.has(url));
  if (both >= 0) throw invalid(`Item ${both} of "remove" is in "add" too. Send each URL in one list only.`);

  const report = new BatchReport();
  const change = {
    add: report.keep(add, (url) => report.url(url, 'the URL in "add"')),
    remove: report.keep(remove, (url) => report.url(url, 'the URL in "remove"')),
  };
  report.refuseIfHopeless();
  return { change, report };
}

export async function readActions(req: Request): Promise<{ actions: NewAction[]; report: BatchReport }> {
  const items = await jsonBodyOf(req, list, '[{"podcast": URL, "episode": URL, "action": "play", "position": 60}]');
  const report = new BatchReport();
  const actions = report.keep(items, (item) => readAction(item, report));
  report.refuseIfHopeless();
  return { actions, report };
}

export async function sendReceipt(
  ctx: Context,
  res: Response,
  reader: Reader,
  timestamp: number,
  { rewrites, skipped }: BatchReport,
): Promise<void> {
  await logSkips(ctx, reader, skipped);
  sendJson(res, { timestamp, update_urls: [...rewrites], skipped: skipped.length > 0 ? skipped : undefined });
}

export function sendChanges(res: Response, { added, removed, window }: Changes): void {
  sendJson(res, {
    add: added.map((feed) => feed.url),
    remove: removed.map((feed) => feed.url),
    timestamp: window.cursor,
  });
}

export function actionObject(
  { podcast, episode, guid, device, kind, at, started, position, total }: Action,
  zone = '',
): object {
  return { podcast, episode, guid, device, action: kind, timestamp: formatTime(at) + zone, started, position, total };
}

async function* actionsJson({ batches, cursor }: ActionReply, zone: string): AsyncGenerator<string> {
  let separator = '';
  yield '{"actions":[';
  for await (const actions of batches) {
    if (actions.length === 0) continue;
    yield separator + JSON.stringify(actions.map((action) => actionObject(action, zone))).slice(1, -1);
    separator = ',';
  }
  yield `],"timestamp":${cursor}}`;
}

const STREAM_FROM = 2_000;

export async function sendActions(res: Response, reply: ActionReply, zone = ''): Promise<void> {
  if (reply.count > STREAM_FROM) return sendStream(res, JSON_TYPE, actionsJson(reply, zone));
  const actions: object[] = [];
  if (reply.count > 0) {
    for await (const batch of reply.batches) actions.push(...batch.map((action) => actionObject(action, zone)));
  }
  sendJson(res, { actions, timestamp: reply.cursor });
}
