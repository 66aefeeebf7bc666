import type { Response } from 'express';
import type { Context } from '../../../context.ts';
import { sendJson } from '../../../http/reply.ts';
import { type BatchReport, type Skip, Unusable } from '../../../sync/batch-report.ts';
import type { Reader } from '../../../sync/delivery/readers.ts';
import { logSkips } from '../../../sync/health/problems.ts';

/** Like `report.keep`, and also says where in the upload each kept item stood, should it have to be skipped later. */
export function keepWithPlaces<In, Out>(
  report: BatchReport,
  items: In[],
  read: (item: In) => Out | Unusable,
): { kept: Out[]; skipsOf: (unfit: Map<Out, string>) => Skip[] } {
  const places: number[] = [];
  let index = 0;
  const kept = report.keep(items, (item) => {
    const result = read(item);
    if (!(result instanceof Unusable)) places.push(index);
    index++;
    return result;
  });
  const skipsOf = (unfit: Map<Out, string>): Skip[] =>
    unfit.size === 0
      ? []
      : kept.flatMap((item, at) => (unfit.has(item) ? { index: places[at]!, reason: unfit.get(item)! } : []));
  return { kept, skipsOf };
}

/** Answers an upload. */
export async function sendReceipt(
  ctx: Context,
  res: Response,
  reader: Reader,
  timestamp: number,
  { rewrites, skipped: unusable }: BatchReport,
  unfit: Skip[],
): Promise<void> {
  const skipped = [...unfit, ...unusable];
  await logSkips(ctx, reader, skipped);
  sendJson(res, { timestamp, update_urls: [...rewrites], skipped: skipped.length > 0 ? skipped : undefined });
}
