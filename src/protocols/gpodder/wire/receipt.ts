import type { Response } from 'express';
import type { Context } from '../../../context.ts';
import { sendJson } from '../../../http/reply.ts';
import type { BatchReport } from '../../../sync/batch-report.ts';
import type { Reader } from '../../../sync/delivery/readers.ts';
import { logSkips } from '../../../sync/health/problems.ts';

/** Answers an upload. */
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
