import { noRoomIn, overQuota } from '../../accounts/quotas/claims.ts';
import { DAILY_POSITIONS, type Shortage } from '../../accounts/quotas/history.ts';
import { weightOf } from '../../accounts/quotas/measures.ts';
import type { Context } from '../../context.ts';
import { formatCount } from '../../formats/text.ts';
import type { Reader } from '../delivery/readers.ts';
import type { Uploader } from '../devices/ownership.ts';
import type { NewAction } from './input.ts';
import { contends } from './ordering.ts';
import { type StoreOptions, uploadActions } from './writes.ts';

/** The weight of one transaction. Others' writes go between two, and an app that gets no reply sends all again. */
const SLICE = 1_000;

export interface ActionReceipt {
  cursor: number;
  /** Why, for each action that there was no room for. */
  unfit: Map<NewAction, string>;
}

type Named = Pick<NewAction, 'podcast' | 'episode' | 'guid' | 'device'>;

const weigh = ({ podcast, episode, guid, device }: Named): number => weightOf(podcast, episode, guid, device);

/** As many of the first actions as fit. */
function fitting(actions: NewAction[], room: number): { fit: NewAction[]; weight: number } {
  let [count, weight] = [0, 0];
  for (const action of actions) {
    const sum = weight + weigh(action);
    if (sum > room) break;
    [count, weight] = [count + 1, sum];
  }
  return { fit: actions.slice(0, count), weight };
}

/** What a full account keeps: all that still fits, and then each episode's newest position, the newest first. */
function ration(actions: NewAction[], { room, grace }: Shortage): Set<NewAction> {
  const { fit } = fitting(actions, room);
  const timeOf = ({ at }: NewAction): number => at ?? Number.MAX_SAFE_INTEGER;
  const positions = actions
    .slice(fit.length)
    .filter(contends)
    .sort((a, b) => timeOf(a) - timeOf(b))
    .reverse();
  const byEpisode = Map.groupBy(positions, ({ podcast, episode, guid }) => `${podcast} ${guid ?? episode}`);
  const newest = [...byEpisode.values()].map(([action]) => action!);
  return new Set([...fit, ...fitting(newest, grace).fit]);
}

/** For an import, which is refused where an app's upload is cut short. */
export async function claimHistory(ctx: Context, userId: number, actions: Named[]): Promise<void> {
  const shortage = await ctx.history.take(
    userId,
    actions.reduce((sum, action) => sum + weigh(action), 0),
  );
  if (shortage) throw overQuota(ctx.config.quotas, shortage.quota);
}

/** For positions that a page sets, which a full account can go on doing up to the day's allowance. */
export async function claimPositions(ctx: Context, userId: number, count: number): Promise<void> {
  const shortage = await ctx.history.take(userId, count);
  if (shortage && count > shortage.room + shortage.grace) throw overQuota(ctx.config.quotas, shortage.quota);
}

/** Stores an upload in slices, as far as the account has room. Apps resend a refused one for ever, so the rest is skipped. */
export async function receiveActions(
  ctx: Context,
  reader: Reader,
  actions: NewAction[],
  options: StoreOptions = {},
): Promise<ActionReceipt> {
  const signed = actions.find((action) => action.device !== undefined)?.device;
  const namesSeveral = actions.some(({ device }) => device !== undefined && device !== signed);
  const uploader: Uploader = namesSeveral ? { ...reader, namesSeveral } : reader;
  const unfit = new Map<NewAction, string>();
  let [rest, isRationed] = [actions, false];
  for (;;) {
    const { fit, weight } = fitting(rest, SLICE);
    const shortage = isRationed ? undefined : await ctx.history.take(reader.userId, weight);
    if (shortage) {
      const kept = ration(rest, shortage);
      const reason =
        `${noRoomIn(ctx.config.quotas, shortage.quota)}. ` +
        `Until then only the newest positions are stored, up to ${formatCount(DAILY_POSITIONS)} a day`;
      for (const action of rest) if (!kept.has(action)) unfit.set(action, reason);
      [rest, isRationed] = [rest.filter((action) => kept.has(action)), true];
      continue;
    }
    const cursor = await uploadActions(ctx, uploader, fit, options);
    if (fit.length === rest.length) return { cursor, unfit };
    rest = rest.slice(fit.length);
  }
}
