import type { Request, Response } from 'express';
import * as z from 'zod';
import { invalid, overLimit } from '../../../errors.ts';
import { callerOf } from '../../../http/caller.ts';
import { jsonBodyOf } from '../../../http/input.ts';
import { sendJson } from '../../../http/reply.ts';
import { limits } from '../../../limits.ts';
import type { SyncApi } from '../../../sync/apps/app.ts';
import { BatchReport, Unusable } from '../../../sync/batch-report.ts';
import type { Changes } from '../../../sync/subscriptions/reads.ts';
import type { UrlChange } from '../../../sync/subscriptions/writes.ts';

// Changes of subscriptions as they are uploaded and downloaded, on the Nextcloud API too.

const list = z.custom<unknown[]>(Array.isArray);
const changeBody = z.object({ add: list.nullish(), remove: list.nullish() });
const listOrEmptyObject = list.or(z.strictObject({}).transform((): unknown[] => [])).nullish();
const looseChangeBody = z.object({ add: listOrEmptyObject, remove: listOrEmptyObject });

export async function readChange(req: Request): Promise<{ change: UrlChange; report: BatchReport }> {
  const schema = callerOf(req).app.sendsEmptyObjects ? looseChangeBody : changeBody;
  const body = await jsonBodyOf(req, schema, '{"add": [URL], "remove": [URL]}');
  const [add, remove] = [body.add ?? [], body.remove ?? []];
  if (add.length + remove.length > limits.items) {
    throw overLimit(`A request holds at most ${limits.items.toLocaleString('en')} items. Send it in smaller parts.`);
  }
  const mayRefuse = !callerOf(req).app.losesRefusedChanges;
  const added = new Set(add);
  const inBoth = new Set(remove.filter((url) => typeof url === 'string' && added.has(url)));
  if (inBoth.size > 0 && mayRefuse) {
    const index = remove.findIndex((url) => inBoth.has(url));
    throw invalid(`Item ${index} of "remove" is in "add" too. Send each URL in one list only.`);
  }

  const report = new BatchReport();
  const undecided = new Unusable('the URL is in both "add" and "remove"', false);
  const change = {
    add: report.keep(add, (url) => (inBoth.has(url) ? undecided : report.feedUrl(url, 'the URL in "add"'))),
    remove: report.keep(remove, (url) => (inBoth.has(url) ? undecided : report.url(url, 'the URL in "remove"'))),
  };
  if (mayRefuse) report.refuseIfHopeless();
  return { change, report };
}

export function sendChanges(res: Response, { added, removed, kept, window }: Changes, api: SyncApi): void {
  const { app } = callerOf(res.req);
  const remove = removed.map((feed) => feed.url);
  sendJson(res, {
    add: added.map(({ url }) => app.writeAddition?.(url, api) ?? url),
    remove: app.writeRemovals?.(remove, api, kept) ?? remove,
    timestamp: window.cursor,
  });
}
