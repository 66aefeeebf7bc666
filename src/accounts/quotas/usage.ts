import type { Context } from '../../context.ts';
import { quotaKinds, quotaNames, unitOf } from '../../limits.ts';
import { breathe } from '../../storage/batches.ts';
import { measure } from './measures.ts';

/** In the unit of the quota's setting. */
export interface Use {
  of: string;
  setting: string;
  used: number;
  limit: number;
}

/** What an account uses of each quota. */
export async function usageOf({ config, store, history }: Context, userId: number): Promise<Use[]> {
  const usage: Use[] = [];
  for (const quota of quotaNames) {
    const used = await (quota === 'history' ? history.size(userId) : measure(store.db, userId, quota));
    const { of, setting } = quotaKinds[quota];
    usage.push({ of, setting, used: used / unitOf(quota), limit: config.quotas[quota] / unitOf(quota) });
  }
  await breathe();
  return usage;
}
